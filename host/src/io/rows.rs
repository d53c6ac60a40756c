//! Rows of text as CSV.

/// Text that a spreadsheet would take for a formula gets an apostrophe in front.
pub(crate) fn csv(rows: &[Vec<String>]) -> csv::Result<Vec<u8>> {
    let inert = |cell: &String| match cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err()
    {
        true => format!("'{cell}"),
        false => cell.clone(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row.iter().map(inert)))?;
    Ok(writer.into_inner().map_err(|error| error.into_error())?)
}

/// The `names` of columns, with a number after each that an earlier one has taken.
pub(crate) fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut columns = Vec::new();
    for name in names {
        let mut choices = std::iter::once(name.clone()).chain((2..).map(|number| format!("{name}_{number}")));
        let free = choices.find(|choice| !columns.contains(choice));
        columns.extend(free);
    }
    columns
}

/// To the precision of `f32`, or further from zero to six decimals.
pub(crate) fn brief(value: f64) -> String {
    if (16.0..1e9).contains(&value.abs()) {
        ((value * 1e6).round() / 1e6).to_string()
    } else {
        (value as f32).to_string()
    }
}

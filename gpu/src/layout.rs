//! How a policy lies in the memory of the device.

/// The words of a segment before its list of successors.
pub(crate) const SEGMENT_HEADER: usize = 9;
/// The least `maxImageDimension2D` that Vulkan allows.
const PROMISED_WIDTH: usize = 4096;

/// How rows lie in the texture.
pub(crate) struct Layout {
    pub texels_per_row: usize,
    pub rows_per_line: usize,
}

impl Layout {
    pub fn new(row_len: usize) -> Self {
        let texels_per_row = row_len.div_ceil(4);
        Self { texels_per_row, rows_per_line: 1 << (PROMISED_WIDTH / texels_per_row).ilog2() }
    }
}

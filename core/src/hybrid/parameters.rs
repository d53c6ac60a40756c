//! A model's physical constants.

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Any finite number.
    Any,
    /// Above zero.
    Positive,
    /// Zero or above.
    NonNegative,
    /// From zero to one.
    Fraction,
}

impl Domain {
    /// Whether `value` is allowed.
    pub fn contains(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::Positive => value > 0.0,
                Self::NonNegative => value >= 0.0,
                Self::Fraction => (0.0..=1.0).contains(&value),
            }
    }
}

impl core::fmt::Display for Domain {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Any => "a finite number",
            Self::Positive => "a finite number above 0",
            Self::NonNegative => "a finite number, 0 or above",
            Self::Fraction => "a number from 0 to 1",
        })
    }
}

/// A set of named constants. [`parameters!`](crate::parameters) implements it.
pub trait Parameters: Copy + Default + Send + Sync + 'static {
    /// The same struct over another scalar.
    type Over<S>;
    /// Each field's name and allowed values, in order.
    const FIELDS: &'static [(&'static str, Domain)];

    /// The struct whose field number `i` is `value(i)`.
    fn build<S>(value: impl Fn(usize) -> S) -> Self::Over<S>;
    /// The value of field number `index`.
    fn get(&self, index: usize) -> f64;
}

/// Declares a model's struct: each parameter with its [`Domain`] and its default.
///
/// Scenario files set these by name, and are refused when a value is outside its domain.
///
/// ```
/// hpi_core::parameters! {
///     /// A mass on a spring.
///     pub struct Oscillator {
///         /// kg
///         mass: Positive = 1.0,
///         /// N/m
///         stiffness: NonNegative = 25.0,
///     }
/// }
/// let heavy = Oscillator { mass: 3.0, ..Default::default() };
/// assert_eq!(heavy.stiffness, 25.0);
/// ```
#[macro_export]
macro_rules! parameters {
    (
        $(#[$meta:meta])* $visibility:vis struct $name:ident {
            $($(#[$field_meta:meta])* $field:ident: $domain:ident = $default:expr),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        $visibility struct $name<S = f64> {
            $($(#[$field_meta])* pub $field: S,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl $crate::Parameters for $name {
            type Over<S> = $name<S>;
            const FIELDS: &'static [(&'static str, $crate::Domain)] =
                &[$((stringify!($field), $crate::Domain::$domain),)+];

            #[inline(always)]
            fn build<S>(value: impl Fn(usize) -> S) -> $name<S> {
                #[allow(non_camel_case_types)]
                enum Index { $($field,)+ }
                $name { $($field: value(Index::$field as usize),)+ }
            }

            fn get(&self, index: usize) -> f64 {
                [$(self.$field,)+][index]
            }
        }
    };
}

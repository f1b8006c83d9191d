//! The types of attributes that are columns.

macro_rules! scalar_types {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// The type of an attribute that is a column of its model's table. A custom field has the
        /// type it is stored as.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ScalarType {
            $($(#[$doc])* $variant,)*
        }

        impl ScalarType {
            /// Its name in a schema file, such as `biginteger`.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Strapi has no UUID columns.
            pub(crate) fn parse(name: &str) -> Option<Self> {
                let known = match name { $($name => Self::$variant,)* _ => return None };
                (known != Self::Uuid).then_some(known)
            }
        }
    };
}

scalar_types! {
    /// Short text.
    String = "string",
    /// Long text.
    Text = "text",
    /// Long text in Markdown or HTML.
    RichText = "richtext",
    /// An email address.
    Email = "email",
    /// Text that is stored as a hash, and is always private.
    Password = "password",
    /// A slug, which is always unique.
    Uid = "uid",
    /// One of a list of words.
    Enumeration = "enumeration",
    /// Any JSON.
    Json = "json",
    /// The JSON of Strapi's rich text editor.
    Blocks = "blocks",
    /// A whole number of 32 bits.
    Integer = "integer",
    /// A whole number of 64 bits, which documents hold as text.
    BigInteger = "biginteger",
    /// A double.
    Float = "float",
    /// A number with a fixed count of decimals.
    Decimal = "decimal",
    /// True or false.
    Boolean = "boolean",
    /// A day.
    Date = "date",
    /// A time of day.
    Time = "time",
    /// A point in time.
    DateTime = "datetime",
    /// A point in time, which documents hold as epoch milliseconds.
    Timestamp = "timestamp",
    /// Only in a [plain table](crate::TableBuilder): PostgreSQL's `uuid`, and 16 bytes on the other
    /// engines.
    Uuid = "uuid",
}

impl ScalarType {
    pub(crate) fn is_text(self) -> bool {
        self.is_long_text()
            || matches!(
                self,
                Self::String | Self::Email | Self::Password | Self::Uid | Self::Enumeration
            )
    }

    pub(crate) fn is_long_text(self) -> bool {
        matches!(self, Self::Text | Self::RichText)
    }

    pub(crate) fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Blocks)
    }

    pub(crate) fn is_integer(self) -> bool {
        matches!(self, Self::Integer | Self::BigInteger)
    }

    pub(crate) fn is_real(self) -> bool {
        matches!(self, Self::Float | Self::Decimal)
    }

    pub(crate) fn is_instant(self) -> bool {
        matches!(self, Self::DateTime | Self::Timestamp)
    }
}

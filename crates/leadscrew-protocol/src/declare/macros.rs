//! The declaration macros. `tests.rs` uses every form of declaration.
//!
//! These expand a thousand times, so they decide how long the crate takes to build. They hold no
//! closure, since each would instantiate the generics that it is passed to afresh, and leave the
//! work to `record.rs`. What few records need is `#[inline]`, so that it is compiled only if used.

/// Declares structs whose fields go on the wire in order.
///
/// A field is `name: Type`, then optionally `[low..=high]`, which encoding enforces, and
/// `= default`, which applies when `send` is not given the field.
macro_rules! record {
    () => {};
    ($(#[$meta:meta])* pub struct $name:ident {} $($rest:tt)*) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        pub struct $name;

        impl $crate::declare::Record for $name {
            const FIELDS: &'static [$crate::declare::FieldSpec] = &[];

            #[inline]
            fn to_fields(&self) -> $crate::Fields {
                $crate::Fields::new()
            }

            #[inline]
            fn from_fields(fields: $crate::Fields) -> $crate::Result<Self> {
                $crate::declare::Loader::new(&[], fields).finish(Some(Self))
            }

            #[inline]
            fn check(&self) -> $crate::Result<()> {
                Ok(())
            }
        }

        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name {
            #[inline]
            fn put(&self, _: &mut F::Buffer) -> $crate::Result<()> {
                Ok(())
            }

            #[inline]
            fn take(_: &mut F::Buffer) -> $crate::Result<Self> {
                Ok(Self)
            }
        }
        record!(@field $name);
        record!($($rest)*);
    };
    ($(#[$meta:meta])* pub struct $name:ident {
        $($(#[doc = $doc:literal])* $field:ident: $type:ty $([$range:expr])? $(= $default:expr)?),+ $(,)?
    } $($rest:tt)*) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        pub struct $name {$(
            #[doc = record!(@doc $field $($doc)*)]
            pub $field: $type,
        )+}
        record!(@traits $name {$($field: $type, concat!($($doc),*), [$($range)?], [$($default)?];)+});
        record!($($rest)*);
    };
    // A message whose fields are those of a record that other messages share.
    ($(#[$meta:meta])* pub struct $name:ident ($shared:ty) $($rest:tt)*) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        pub struct $name(pub $shared);

        impl std::ops::Deref for $name {
            type Target = $shared;

            #[inline]
            fn deref(&self) -> &$shared {
                &self.0
            }
        }

        impl $crate::declare::Record for $name {
            const FIELDS: &'static [$crate::declare::FieldSpec] =
                <$shared as $crate::declare::Record>::FIELDS;

            #[inline]
            fn to_fields(&self) -> $crate::Fields {
                $crate::declare::Record::to_fields(&self.0)
            }

            #[inline]
            fn from_fields(fields: $crate::Fields) -> $crate::Result<Self> {
                $crate::declare::Record::from_fields(fields).map(Self)
            }

            #[inline]
            fn check(&self) -> $crate::Result<()> {
                $crate::declare::Record::check(&self.0)
            }
        }

        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name
        where
            $shared: $crate::declare::Wire<F>,
        {
            #[inline]
            fn put(&self, body: &mut F::Buffer) -> $crate::Result<()> {
                $crate::declare::Wire::<F>::put(&self.0, body)
            }

            #[inline]
            fn take(body: &mut F::Buffer) -> $crate::Result<Self> {
                Ok(Self(<$shared as $crate::declare::Wire<F>>::take(body)?))
            }
        }
        record!(@field $name);
        record!($($rest)*);
    };

    (@traits $name:ident {
        $($field:ident: $type:ty, $doc:expr, [$($range:expr)?], [$($default:expr)?];)+
    }) => {
        impl $crate::declare::Record for $name {
            const FIELDS: &'static [$crate::declare::FieldSpec] = &[$($crate::declare::FieldSpec {
                name: stringify!($field),
                kind: <$type as $crate::declare::Field>::KIND,
                summary: $doc,
                range: record!(@option $(record!(@ends $range))?),
            }),+];

            fn to_fields(&self) -> $crate::Fields {
                let mut fields = $crate::Fields::new();
                $($crate::declare::store_field(stringify!($field), &self.$field, &mut fields);)+
                fields
            }

            fn from_fields(fields: $crate::Fields) -> $crate::Result<Self> {
                let mut loader = $crate::declare::Loader::new(Self::FIELDS, fields);
                let loaded =
                    ($(loader.load::<$type>(stringify!($field), record!(@option $($default)?)),)+);
                loader.finish(match loaded {
                    ($(Some($field),)+) => Some(Self { $($field),+ }),
                    _ => None,
                })
            }

            fn check(&self) -> $crate::Result<()> {
                $($($crate::declare::check_field(
                    stringify!($field),
                    &self.$field,
                    const { record!(@ends $range) },
                )?;)?)+
                Ok(())
            }
        }

        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name
        where
            $($type: $crate::declare::Wire<F>,)+
        {
            fn put(&self, body: &mut F::Buffer) -> $crate::Result<()> {
                $crate::declare::Record::check(self)?;
                $($crate::declare::put_field::<F, $type>(stringify!($field), &self.$field, body)?;)+
                Ok(())
            }

            fn take(body: &mut F::Buffer) -> $crate::Result<Self> {
                Ok(Self {$(
                    $field: $crate::declare::take_field::<F, $type>(stringify!($field), body)?,
                )+})
            }
        }
        record!(@field $name);
    };
    (@field $name:ident) => {
        impl $crate::declare::Field for $name {
            const KIND: $crate::declare::Kind =
                $crate::declare::Kind::Record(<Self as $crate::declare::Record>::FIELDS);

            #[inline]
            fn to_value(&self) -> $crate::Value {
                $crate::Value::Record($crate::declare::Record::to_fields(self))
            }

            #[inline]
            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                $crate::declare::record_from_value(value)
            }
        }
    };
    (@ends $range:expr) => { (*$range.start() as f64, *$range.end() as f64) };
    (@option) => { None };
    (@option $value:expr) => { Some($value) };
    (@doc $field:ident) => { concat!("The `", stringify!($field), "` field.") };
    (@doc $field:ident $($doc:literal)+) => { concat!($($doc),+) };
}

/// Declares enums of wire codes. An unknown code survives as `Other`.
macro_rules! choice {
    ($($(#[$meta:meta])* pub enum $name:ident: $int:ty {
        $($(#[$variant_meta:meta])* $variant:ident = $code:literal),+ $(,)?
    })+) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(
                $(#[$variant_meta])*
                #[doc = concat!("\n\nCode ", stringify!($code), ".")]
                $variant,
            )+
            /// A code that the manual does not list.
            Other($int),
        }

        impl $name {
            const CODES: &'static [(&'static str, i64)] = &[$((stringify!($variant), $code as i64)),+];
        }

        impl From<$int> for $name {
            fn from(code: $int) -> Self {
                match code {
                    $($code => Self::$variant,)+
                    other => Self::Other(other),
                }
            }
        }

        impl From<$name> for $int {
            fn from(choice: $name) -> Self {
                match choice {
                    $($name::$variant => $code,)+
                    $name::Other(other) => other,
                }
            }
        }

        coded!($name: $int, Choice(Self::CODES), choice_from_value);
    )+};
}

/// Declares sets of bits. Unknown bits are kept.
macro_rules! flags {
    ($($(#[$meta:meta])* pub struct $name:ident: $int:ty {
        $($(#[doc = $doc:literal])* $flag:ident = $bit:expr),+ $(,)?
    })+) => {$(
        bitflags::bitflags! {
            $(#[$meta])*
            #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
            pub struct $name: $int {
                $(
                    $(#[doc = $doc])*
                    #[doc = concat!("\n\nMask `", stringify!($bit), "`.")]
                    const $flag = $bit;
                )+
                const _ = !0;
            }
        }

        impl $name {
            const NAMED_BITS: &'static [(&'static str, i64)] =
                &[$((stringify!($flag), Self::$flag.bits() as i64)),+];
        }

        impl From<$int> for $name {
            fn from(bits: $int) -> Self {
                Self::from_bits_retain(bits)
            }
        }

        impl From<$name> for $int {
            fn from(flags: $name) -> Self {
                flags.bits()
            }
        }

        coded!($name: $int, Flags(Self::NAMED_BITS), flags_from_value);
    )+};
}

/// What `choice!` and `flags!` share: a type that travels as an integer and shows with names.
macro_rules! coded {
    ($name:ident: $int:ty, $kind:ident($names:expr), $read:ident) => {
        impl $crate::declare::Field for $name {
            const KIND: $crate::declare::Kind = $crate::declare::Kind::$kind($names);

            fn to_value(&self) -> $crate::Value {
                Self::KIND.name(<$int>::from(*self).into())
            }

            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                $crate::declare::$read::<$int>($names, value).map(Self::from)
            }
        }

        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name
        where
            $int: $crate::declare::Wire<F>,
        {
            fn put(&self, body: &mut F::Buffer) -> $crate::Result<()> {
                $crate::declare::Wire::<F>::put(&<$int>::from(*self), body)
            }

            fn take(body: &mut F::Buffer) -> $crate::Result<Self> {
                <$int as $crate::declare::Wire<F>>::take(body).map(Self::from)
            }
        }
    };
}

/// The conversions of a `Field` that is a newtype, and looks to people like the value it wraps.
macro_rules! value_of_inner {
    () => {
        fn to_value(&self) -> $crate::Value {
            self.0.to_value()
        }

        fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
            $crate::declare::Field::from_value(value).map(Self)
        }
    };
}

/// Declares a table of commands. After its heading comes the section of the manual that defines
/// its rows and their records. A row from elsewhere says so with `source("…")`.
///
/// A row is its doc comment, code, manual name and type name; its fields as for `record!`, or a
/// shared record in parentheses; optionally `-> Reply`; and then any of the `const` builder methods
/// of `Row`: `reads`, `moves`, `reports`, `once`, `hazard("…")`, `guess("…")`, `traits(…)`, and
/// those that a protocol adds in an `impl Row<ItsDialect>`. A row whose fields are all optional may
/// have `#[derive(Default)]` after its doc comment.
macro_rules! commands {
    (
        $(#[$meta:meta])*
        pub enum $table:ident: $dialect:ty, $group:literal, $source:literal;
        $(
            $(#[doc = $doc:literal])+
            $(#[derive($derive:ident)])?
            $code:literal $name:literal $command:ident $fields:tt $(-> $reply:ty)?
            $(, $mark:ident $(($($argument:expr),*))?)*;
        )+
    ) => {
        $(#[$meta])*
        #[doc = concat!("\n\nIn the manual: ", $source, ".")]
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        pub enum $table {$(
            #[doc = concat!("`", $name, "`.")]
            $command($command),
        )+}

        impl $crate::declare::Table for $table {
            type Dialect = $dialect;

            const GROUP: &'static str = $group;
            const ROWS: &'static [&'static $crate::declare::Row<$dialect>] =
                &[$(<$command as $crate::declare::Command>::ROW),+];

            #[inline(never)]
            fn readers() -> &'static [$crate::declare::Reader<Self>] {
                &[$($crate::declare::read_into_table::<$command>),+]
            }

            fn row(&self) -> &'static $crate::declare::Row<$dialect> {
                match self {
                    $(Self::$command(_) => <$command as $crate::declare::Command>::ROW,)+
                }
            }

            fn body(&self) -> $crate::Result<$crate::declare::Buffer<$dialect>> {
                type Format = <$dialect as $crate::declare::Dialect>::Format;
                let mut body = Default::default();
                match self {$(
                    Self::$command(command) => $crate::declare::Wire::<Format>::put(command, &mut body),
                )+}?;
                Ok(body)
            }
        }

        $(
            record! {
                $(#[doc = $doc])+
                #[doc = concat!("\n\nNamed `", $name, "`.")]
                $(#[derive($derive)])?
                pub struct $command $fields
            }

            impl From<$command> for $table {
                #[inline]
                fn from(command: $command) -> Self {
                    Self::$command(command)
                }
            }

            impl $crate::declare::Command for $command {
                type Dialect = $dialect;
                type Table = $table;
                type Reply = commands!(@reply $($reply)?);

                // A static, or each crate that names the row would compile its codec again.
                const ROW: &'static $crate::declare::Row<$dialect> = {
                    static ROW: $crate::declare::Row<$dialect> =
                        $crate::declare::Row::<$dialect>::new::<
                            commands!(@record $command $fields),
                            commands!(@reply $($reply)?),
                        >($code, $name, concat!($($doc),+), $source)$(.$mark($($($argument),*)?))*;
                    &ROW
                };
            }
        )+
    };
    // Rows that have the same record share one untyped codec.
    (@record $command:ident {}) => { $crate::declare::NoFields };
    (@record $command:ident ($shared:ty)) => { $shared };
    (@record $command:ident $fields:tt) => { $command };
    (@reply) => { () };
    (@reply $reply:ty) => { $reply };
}

/// Declares an enum with a variant for each of a dialect's tables.
macro_rules! tables {
    (
        $(#[$meta:meta])*
        pub enum $name:ident: $dialect:ty { $($variant:ident($table:ident)),+ $(,)? }
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        pub enum $name {$(
            #[doc = concat!("A [`", stringify!($table), "`].")]
            $variant($table),
        )+}

        $(impl From<$table> for $name {
            fn from(command: $table) -> Self {
                Self::$variant(command)
            }
        })+

        // Not every dialect needs all of these.
        #[allow(dead_code)]
        impl $name {
            /// Its declaration.
            pub fn row(&self) -> &'static $crate::declare::Row<$dialect> {
                match self {
                    $(Self::$variant(command) => $crate::declare::Table::row(command),)+
                }
            }

            /// Its fields in wire form. A field out of range is refused.
            #[doc(hidden)]
            pub fn body(&self) -> $crate::Result<$crate::declare::Buffer<$dialect>> {
                match self {
                    $(Self::$variant(command) => $crate::declare::Table::body(command),)+
                }
            }

            pub(crate) fn rows()
            -> impl Iterator<Item = &'static $crate::declare::Row<$dialect>> + Clone {
                [$(<$table as $crate::declare::Table>::ROWS),+].into_iter().flatten().copied()
            }

            pub(crate) fn specs() -> Vec<$crate::declare::CommandSpec> {
                [$(<$table as $crate::declare::Table>::specs()),+].concat()
            }

            /// `Table::readings`, of every table.
            pub(crate) fn readings(
                wanted: impl Fn(&$crate::declare::Row<$dialect>) -> bool + Copy,
                body: &$crate::declare::Buffer<$dialect>,
            ) -> impl Iterator<Item = $crate::Result<(Self, $crate::declare::Buffer<$dialect>)>> {
                std::iter::empty()$(.chain(
                    <$table as $crate::declare::Table>::readings(wanted, body)
                        .map(|read| read.map(|(command, rest)| (Self::$variant(command), rest))),
                ))+
            }
        }
    };
}

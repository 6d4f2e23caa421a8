//! The four declaration macros. `tests.rs` uses every form of each.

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
        record!(@traits $name {});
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

            fn deref(&self) -> &$shared {
                &self.0
            }
        }

        impl $crate::declare::Record for $name {
            const FIELDS: &'static [$crate::declare::FieldSpec] =
                <$shared as $crate::declare::Record>::FIELDS;

            fn to_fields(&self) -> $crate::Fields {
                $crate::declare::Record::to_fields(&self.0)
            }

            fn from_fields(fields: $crate::Fields) -> $crate::Result<Self> {
                $crate::declare::Record::from_fields(fields).map(Self)
            }

            fn check(&self) -> $crate::Result<()> {
                $crate::declare::Record::check(&self.0)
            }
        }

        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name
        where
            $shared: $crate::declare::Wire<F>,
        {
            fn put(&self, body: &mut F::Buffer) -> $crate::Result<()> {
                $crate::declare::Wire::<F>::put(&self.0, body)
            }

            fn take(body: &mut F::Buffer) -> $crate::Result<Self> {
                <$shared as $crate::declare::Wire<F>>::take(body).map(Self)
            }
        }
        record!(@field $name);
        record!($($rest)*);
    };

    (@traits $name:ident {
        $($field:ident: $type:ty, $doc:expr, [$($range:expr)?], [$($default:expr)?];)*
    }) => {
        // A record with no fields uses none of its arguments.
        #[allow(unused_mut, unused_variables)]
        impl $crate::declare::Record for $name {
            const FIELDS: &'static [$crate::declare::FieldSpec] =
                &[$(record!(@spec $field, $type, $doc, [$($range)?])),*];

            fn to_fields(&self) -> $crate::Fields {
                let mut fields = $crate::Fields::new();
                $($crate::declare::Field::store(&self.$field, stringify!($field), &mut fields);)*
                fields
            }

            fn from_fields(mut fields: $crate::Fields) -> $crate::Result<Self> {
                // All are loaded first: a misspelt name explains a missing one.
                $(let $field = record!(@spec $field, $type, "", [])
                    .load::<$type>(&mut fields, record!(@option $($default)?));)*
                $crate::declare::FieldSpec::refuse_leftovers(Self::FIELDS, &fields)?;
                Ok(Self { $($field: $field?),* })
            }

            fn check(&self) -> $crate::Result<()> {
                $($(record!(@spec $field, $type, "", [$range])
                    .check(&$crate::declare::Field::to_value(&self.$field))?;)?)*
                Ok(())
            }
        }

        #[allow(unused_variables)]
        impl<F: $crate::declare::Format> $crate::declare::Wire<F> for $name
        where
            $($type: $crate::declare::Wire<F>,)*
        {
            fn put(&self, body: &mut F::Buffer) -> $crate::Result<()> {
                $crate::declare::Record::check(self)?;
                $($crate::declare::Wire::<F>::put(&self.$field, body)
                    .map_err(|error| error.within(stringify!($field)))?;)*
                Ok(())
            }

            fn take(body: &mut F::Buffer) -> $crate::Result<Self> {
                Ok(Self {$(
                    $field: <$type as $crate::declare::Wire<F>>::take(body)
                        .map_err(|error| error.within(stringify!($field)))?,
                )*})
            }
        }
        record!(@field $name);
    };
    (@field $name:ident) => {
        impl $crate::declare::Field for $name {
            const KIND: $crate::declare::Kind =
                $crate::declare::Kind::Record(<Self as $crate::declare::Record>::FIELDS);

            fn to_value(&self) -> $crate::Value {
                $crate::Value::Record($crate::declare::Record::to_fields(self))
            }

            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                $crate::declare::record_from_value(value)
            }
        }
    };
    (@spec $field:ident, $type:ty, $doc:expr, [$($range:expr)?]) => {
        $crate::declare::FieldSpec {
            name: stringify!($field),
            kind: <$type as $crate::declare::Field>::KIND,
            summary: $doc,
            range: record!(@option $((*$range.start() as f64, *$range.end() as f64))?),
        }
    };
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

/// Declares a table of commands.
///
/// A row is its doc comment, code, manual name and type name; its fields as for `record!`, or a
/// shared record in parentheses; optionally `-> Reply`; and then any of the `const` builder methods
/// of `Row`: `reads`, `moves`, `reports`, `once`, `hazard("…")`, `guess("…")`, `traits(…)`, and
/// those that a protocol adds in an `impl Row<ItsDialect>`. A row whose fields are all optional may
/// have `#[derive(Default)]` after its doc comment.
macro_rules! commands {
    (
        $(#[$meta:meta])*
        pub enum $table:ident: $dialect:ty, $group:literal;
        $(
            $(#[doc = $doc:literal])+
            $(#[derive($derive:ident)])?
            $code:literal $name:literal $command:ident $fields:tt $(-> $reply:ty)?
            $(, $mark:ident $(($($argument:expr),*))?)*;
        )+
    ) => {
        $(#[$meta])*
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
            const READERS: &'static [fn(&mut $crate::declare::Buffer<$dialect>) -> $crate::Result<Self>] =
                &[$(|body| {
                    $crate::declare::Wire::<<$dialect as $crate::declare::Dialect>::Format>::take(body)
                        .map(Self::$command)
                }),+];

            fn row(&self) -> &'static $crate::declare::Row<$dialect> {
                match self {
                    $(Self::$command(_) => <$command as $crate::declare::Command>::ROW,)+
                }
            }

            fn body(&self) -> $crate::Result<$crate::declare::Buffer<$dialect>> {
                match self {
                    $(Self::$command(command) => $crate::declare::Command::body(command),)+
                }
            }
        }

        $(
            record! {
                $(#[doc = $doc])+
                #[doc = concat!("\n\nIn the manual: `", $name, "`.")]
                $(#[derive($derive)])?
                pub struct $command $fields
            }

            impl From<$command> for $table {
                fn from(command: $command) -> Self {
                    Self::$command(command)
                }
            }

            impl $crate::declare::Command for $command {
                type Dialect = $dialect;
                type Table = $table;
                type Reply = commands!(@reply $($reply)?);

                const ROW: &'static $crate::declare::Row<$dialect> =
                    &$crate::declare::Row::<$dialect>::new::<Self>($code, $name, concat!($($doc),+))
                        $(.$mark($($($argument),*)?))*;
            }
        )+
    };
    (@reply) => { () };
    (@reply $reply:ty) => { $reply };
}

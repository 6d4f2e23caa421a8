//! The macro that turns the table's rows into types.

/// Makes a struct that implements [`Call`](super::Call) of each row, an enum of each group, and
/// `AnyCall` of the groups.
///
/// An `optional` parameter defaults to its type's default, and is then not sent, so an older server
/// that lacks the parameter still takes the call. `usage` can name the parameters.
macro_rules! calls {
    ($($(#[$group_doc:meta])* $group:ident {$(
        $(#[$doc:meta])*
        $name:literal: $call:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* }
        $(optional { $($(#[$option_doc:meta])* $option:ident: $option_type:ty,)* })?
        -> $reply:ty,
        usage: $usage:expr,
        example: $example:tt,
        front_ends: $front_ends:expr;
    )*})*) => {
        $($(
            $(#[$doc])*
            #[derive(Serialize, Deserialize)]
            #[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
            #[serde(deny_unknown_fields)]
            pub struct $call {
                $($(#[$field_doc])* pub $field: $type,)*
                $($(
                    $(#[$option_doc])*
                    #[serde(default, skip_serializing_if = "super::is_default")]
                    pub $option: $option_type,
                )*)?
            }

            impl Call for $call {
                const NAME: &str = $name;
                type Reply = $reply;

                #[allow(unused_variables)]
                fn usage(&self) -> Usage {
                    let Self { $($field,)* $($($option,)*)? } = self;
                    $usage
                }
            }
        )*

        $(#[$group_doc])*
        pub enum $group { $($call(Box<$call>),)* }
        calls!(@perform $group $($call)*);
        )*

        /// A call as it comes in JSON.
        pub enum AnyCall { $($group($group),)* }

        impl AnyCall {
            pub fn parse(name: &str, params: Json) -> Result<Self> {
                let params = if params.is_null() { json!({}) } else { params };
                let parsed = match name {
                    _ if !params.is_object() => {
                        return Err(Invalid.error("the parameters must be a JSON object"));
                    }
                    $($($name => serde_json::from_value(params).map($group::$call).map(Self::$group),)*)*
                    _ => {
                        let known = [$($($name,)*)*].join("`, `");
                        return Err(Invalid.error(format!("unknown `{name}`, expected one of `{known}`")));
                    }
                };
                parsed.map_err(|error| Invalid.error(error.to_string()))
            }

            pub fn usage(&self) -> Usage {
                match self { $($(Self::$group($group::$call(call)) => call.usage(),)*)* }
            }
        }

        /// Describes every call, and leaves the schemas that they share in `generator`.
        #[cfg(feature = "_schema")]
        pub fn describe(generator: &mut schemars::SchemaGenerator) -> Vec<super::Description> {
            const SERVER_ONLY: Option<[&str; 2]> = None;
            vec![$($(super::Description {
                name: $name,
                needs_socket: stringify!($group) == "Socket",
                params: <$call as schemars::JsonSchema>::json_schema(generator),
                reply: generator.subschema_for::<$reply>(),
                example: json!($example),
                front_ends: $front_ends,
            },)*)*]
        }
    };
    (@perform Brief $($call:ident)*) => {
        impl Brief {
            pub fn perform(self, rig: &Rig) -> Result<Json> {
                match self { $(Self::$call(call) => Ok(json!(rig.ask(*call)?)),)* }
            }
        }
    };
    (@perform Lasting $($call:ident)*) => {
        impl Lasting {
            pub fn start(self, rig: &Rig) -> Result<Pending<Json>> {
                match self { $(Self::$call(call) => Ok(rig.start(*call)?.map(|reply| Ok(json!(reply?)))),)* }
            }
        }
    };
    (@perform $performed_by_the_server:ident $($call:ident)*) => {};
}

pub(super) use calls;

//! What a client may leave to the rig: the number of a slot, and which controller it means.

use serde_json::{Value as Json, json};

use super::{
    AnyCall, Call, CheckSetting, GetSetting, ListSettings, Select, SendCommand, SetSetting,
    WorkSequence,
};
use crate::{Result, Rig};

impl AnyCall {
    /// Like [`parse`](Self::parse), with a slot's label looked up and a missing controller filled in.
    pub fn on_rig(rig: &Rig, name: &str, params: Json) -> Result<Self> {
        let mut params = if params.is_null() { json!({}) } else { params };
        let text = |key: &str| params[key].as_str();
        let controller = &params["controller"];
        let lacks_controller = params.is_object() && (controller.is_null() || controller == "");
        match name {
            Select::NAME => {
                if let Some((selector, label)) = text("selector").zip(text("slot")) {
                    params["slot"] = rig.selector(selector)?.info().slot_named(label)?.into();
                }
            }
            GetSetting::NAME | SetSetting::NAME | CheckSetting::NAME if lacks_controller => {
                if let Some(setting) = text("name") {
                    let (controller, setting) = rig.locate_setting(setting)?;
                    params["controller"] = controller.name().into();
                    params["name"] = setting.into();
                }
            }
            ListSettings::NAME | SendCommand::NAME | WorkSequence::NAME if lacks_controller => {
                params["controller"] = rig.only_controller()?.name().into();
            }
            _ => {}
        }
        Self::parse(name, params)
    }
}

//! How well a list's taught wells and focus points agree with what was fitted to them.

use serde::{Deserialize, Serialize};

use super::FocusReport;
use super::focus_map::nanometres;
use super::generate::{Plate, Well};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Teaching {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) plate: Option<PlateReport>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) focus_map: Option<FocusReport>,
}

/// How a plan's plate lies on the stage.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub(super) struct PlateReport {
    rows: usize,
    columns: usize,
    /// The micrometres between columns, and between rows.
    pitch: [f64; 2],
    /// The degrees from +x towards +y at which row A runs.
    rotation: f64,
    /// Whether row B lies clockwise of row A, which at no rotation is towards -y.
    mirrored: bool,
    taught: Vec<Residual>,
    /// The index of a taught well whose z the others disagree with.
    pub outlier: Option<usize>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
struct Residual {
    well: String,
    /// The micrometres from where the fit puts it.
    xy: f64,
    /// The micrometres above the fit, if heights were taught.
    z: Option<f64>,
}

impl PlateReport {
    /// `locate` gives the fitted place of a well.
    pub fn new(
        Plate { rows, columns, .. }: Plate,
        taught: &[(Well, [f64; 3])],
        has_heights: bool,
        locate: impl Fn(Well) -> [f64; 3],
    ) -> Self {
        let from = |well, to: [f64; 3]| [0, 1, 2].map(|i| to[i] - locate(well)[i]);
        let [along, across] = [(0, 1), (1, 0)].map(|next| from((0, 0), locate(next)));
        let length = |[x, y, _]: [f64; 3]| nanometres(x.hypot(y));
        let residual = |&(well, at): &(Well, [f64; 3])| Residual {
            well: Plate::name(well),
            xy: length(from(well, at)),
            z: has_heights.then(|| nanometres(from(well, at)[2])),
        };
        Self {
            rows,
            columns,
            pitch: [along, across].map(length),
            rotation: (along[1].atan2(along[0]).to_degrees() * 1e6).round() / 1e6 + 0.0,
            mirrored: along[0] * across[1] < along[1] * across[0],
            taught: taught.iter().map(residual).collect(),
            outlier: None,
        }
    }
}

//! The safety parts of temporal properties, as TLC takes them.

use crate::model::{DefId, Model, Moment};

#[derive(Default)]
pub(super) struct Section {
    pub definitions: String,
    pub settings: String,
}

impl Section {
    /// `properties` are of `model`, and are written for `extended`. What they demand of the initial
    /// states is left out unless TLC starts from `only_initial` ones.
    pub fn new(
        model: &Model,
        extended: &Model,
        properties: &[DefId],
        only_initial: bool,
    ) -> Section {
        let variables =
            Vec::from_iter(model.variables.iter().map(|it| it.name.as_str())).join(", ");
        let temporal = properties
            .iter()
            .filter_map(|&id| extended.counterpart(model, id));
        let mut section = Section::default();
        for (index, demand) in temporal.flat_map(|id| extended.demands_of(id)).enumerate() {
            let formula = extended.print(&demand.formula);
            let formula = match demand.moment {
                Moment::Start if only_initial && formula != "TRUE" => formula,
                Moment::State => format!("[]({formula})"),
                Moment::Step => format!("[][{formula}]_<<{variables}>>"),
                _ => continue,
            };
            let name = extended.fresh_name(&format!("CrossCheck{index}Property"), |_| false);
            section.definitions += &format!("{name} == {formula}\n");
            section.settings += &format!("PROPERTY {name}\n");
        }
        section
    }
}

//! The modules that SANY and TLC are given.

use crate::model::{Error, Model};
use crate::process::Workspace;
use crate::syntax::{FileId, outline, parse_module};

/// The model's modules. The library of TLAPS is not in TLC's jar, so where the model did without
/// it, TLC gets the same stand-ins, and no proofs, which would cite what those lack.
pub(super) fn workspace(model: &Model) -> Result<Workspace, Error> {
    let workspace = Workspace::with_modules(model)?;
    let is_of_tlaps =
        |name: &str| name == "TLAPS" || name.ends_with("Theorems") || name.ends_with("Induction");
    let named = |text| Some((outline(text).module?.name, text));
    let stand_ins = model.built_in_texts().filter_map(named);
    let stand_ins: Vec<_> = stand_ins.filter(|(name, _)| is_of_tlaps(name)).collect();
    if !stand_ins.is_empty() {
        let own = model.files().filter_map(|(_, text)| named(text));
        for (name, text) in own.chain(stand_ins) {
            workspace.write(&format!("{name}.tla"), &without_proofs(text))?;
        }
    }
    Ok(workspace)
}

/// Everything else stays on its line and in its column.
fn without_proofs(text: &str) -> String {
    let module = parse_module(FileId(0), text).0;
    let mut text = text.to_owned();
    for theorem in module.iter().flat_map(|m| m.theorems.iter().rev()) {
        let blank = text[theorem.span.range()].replace(|c: char| !c.is_whitespace(), " ");
        text.replace_range(theorem.span.range(), &blank);
    }
    text
}

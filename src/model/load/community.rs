//! Operators of the CommunityModules that TLC does not take from their definitions.

use super::builtin;
use super::modules::{Loader, ParsedModule};
use super::scope::{Param, Scope};
use super::units::Instantiation;
use crate::model::{DefId, Error, Expr, Kind};
use crate::syntax::ast::Name;

const OVERRIDES: &str = "CommunityOverrides";
#[rustfmt::skip]
const OVERRIDDEN: &[&str] = &[
    "BagsExt", "Bitwise", "Combinatorics", "DyadicRationals", "FiniteSetsExt", "Functions",
    "Graphs", "SequencesExt", "SVG", "TLCExt", "UndirectedGraphs",
];

/// Their definitions stand for Java whose result does not follow from the model.
#[rustfmt::skip]
const EXTERNAL: &[(&str, &[&str])] = &[
    ("CSV", &["CSVRead", "CSVRecords"]),
    ("GraphViz", &["DotDiGraph"]),
    ("IOUtils", &[
        "IODeserialize", "Deserialize", "Serialize", "IOExec", "IOEnvExec", "IOExecTemplate",
        "IOEnvExecTemplate", "IOEnv", "atoi",
    ]),
    ("Statistics", &["ChiSquare"]),
    ("SVG", &["SVGElemToString", "NodeOfRingNetwork", "NodesOfDirectedMultiGraph"]),
    ("VectorClocks", &["CausalOrder"]),
];

/// Built-in definitions that the evaluator runs as loops.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Loops {
    /// `Fold(Combine, start, set)` is `Combine(last, ... Combine(first, start))`.
    pub fold: Option<DefId>,
    /// `Listed(set)` is the sequence of its elements, in order.
    pub listed: Option<DefId>,
}

impl Loader<'_> {
    pub fn notice_loops(&mut self, module: &ParsedModule, exports: &Scope) {
        if module.is_builtin && module.syntax.name.text == OVERRIDES {
            self.loops = Loops {
                fold: exports.definition("Fold"),
                listed: exports.definition("Listed"),
            };
        }
    }

    /// The body that operator `name` of `module` has in TLC, if that is not the one written.
    pub fn community_body(
        &mut self,
        module: &Name,
        name: &Name,
        params: &[Param],
    ) -> Result<Option<Expr>, Error> {
        let is_listed =
            |row: &(&str, &[&str])| row.0 == module.text && row.1.contains(&&*name.text);
        if EXTERNAL.iter().any(is_listed) || builtin::is_unsupported(&module.text, &name.text) {
            let what = format!("`{}`, which needs TLC's Java,", name.text);
            return Ok(Some(Expr::new(Kind::Unsupported(what.into()))));
        }
        if !OVERRIDDEN.contains(&&*module.text) {
            return Ok(None);
        }
        let (text, span) = (OVERRIDES.to_owned(), module.span);
        let library = Name { text, span };
        let parsed = self.module(&library, &Scope::default(), true)?;
        let overrides = self.exports(&library, &parsed, &mut Instantiation::default())?;
        let entry = overrides.0.get(&format!("{}_{}", module.text, name.text));
        let arities = || params.iter().map(|param| &param.arity);
        let entry = entry.filter(|entry| arities().eq(entry.signature.iter()));
        let args = params.iter().map(Param::forwarded).collect();
        Ok(entry
            .and_then(|entry| entry.applied(Vec::new(), args))
            .map(Expr::new))
    }
}

//! Places where tlapm would take a spec to say something other than SANY and TLC do.

use super::{Modules, Parsed, is_library};
use crate::model::{Binder, DefId, Expr, Kind, LetDef, Model, Op};
use crate::proof::formula::{contains, reach, written_body};
use crate::stop::with_stack;
use crate::syntax::ast::{Instance, Name, Unit};
use crate::syntax::operators::Operator;
use crate::syntax::{FileId, Span, first_symbol, parse_module};
use rustc_hash::{FxHashMap, FxHashSet};

/// Why a proof about `formulas` would not be about the spec, if that is so.
pub(in crate::proof) fn misreading(
    model: &Model,
    modules: &Modules,
    formulas: &Expr,
) -> Option<String> {
    let used = reach(model, formulas).definitions.into_iter();
    let used = used.filter_map(|id| model.definition(id).name.rsplit('!').next());
    let assumed = model.assumption_names().iter().flatten();
    let used: FxHashSet<&str> = used.chain(assumed.map(String::as_str)).collect();
    let in_a_module = modules.all.iter().find_map(|module| {
        shifted_bullet(module)
            .or_else(|| library_theorem(module))
            .or_else(|| captured_name(modules, module, &used))
    });
    in_a_module.or_else(|| greedy_prefix(model, formulas))
}

/// tlapm reads `SUBSET S \ T` as `SUBSET (S \ T)`.
fn greedy_prefix(model: &Model, formulas: &Expr) -> Option<String> {
    let objection = |part: &Expr| {
        let Kind::Op(Op::PowerSet | Op::BigUnion | Op::Domain, _) = part.kind() else {
            return None;
        };
        let (written, place) = (model.source_text(part.span()?), model.locate(part.span()?));
        let text = model.files().find(|file| file.0 == place.path)?.1;
        let [own, next] = [written, text.get(place.range.end..)?].map(first_symbol);
        let (own, next) = (Operator::named(own?)?, Operator::named(next?)?);
        own.reaches_over_in_tlapm(next).then(|| {
            format!(
                "tlapm would take the {} in line {} of {} to be inside the {}, which SANY does not. \
                 Put {written} in parentheses.",
                next.name(),
                place.line,
                place.path.display(),
                own.name()
            )
        })
    };
    let mut used = Vec::from_iter(reach(model, formulas).definitions);
    used.sort();
    let mut found = None;
    for body in used
        .into_iter()
        .filter_map(|id| written_body(model, id))
        .chain([formulas])
    {
        body.walk(|part| found = found.take().or_else(|| objection(part)));
    }
    found
}

/// The definitions that tlapm must not open. Where an instantiated module has
/// `LET f == [x \in S |-> e]`, it takes each name in that function for the one declared after it.
pub(in crate::proof) fn garbled(model: &Model) -> Vec<&str> {
    let is_name = |it: &Expr| matches!(it.kind(), Kind::Var(_) | Kind::Call(..));
    let is_garbled = |it: &LetDef| {
        it.params.is_empty()
            && matches!(it.body.kind(), Kind::Bind(Binder::Function, ..))
            && (contains(&it.body, is_name) || !it.body.free_locals().is_empty())
    };
    let has_one = |it: &Expr| matches!(it.kind(), Kind::Let(all, _) if all.iter().any(is_garbled));
    let modules = Modules::of(model);
    let extended = modules.chain(modules.host);
    let named = (0..model.definitions.len()).map(DefId).filter_map(|id| {
        written_body(model, id).filter(|body| contains(body, has_one))?;
        let (name, place) = (
            model.name_in_scope(id)?,
            model.locate(model.definition(id).span),
        );
        (name.contains('!') || extended.iter().all(|it| it.path != place.path)).then_some(name)
    });
    named.collect()
}

/// tlapm counts columns in bytes, so a wide character moves the bullets after it.
fn shifted_bullet(module: &Parsed) -> Option<String> {
    fn widened(text: &str) -> String {
        let narrow = |byte: u8| char::from(if byte.is_ascii() { byte } else { b'?' });
        text.bytes().map(narrow).collect()
    }
    if module.text.is_ascii() {
        return None;
    }
    // With errors, the characters are outside comments and strings, and tlapm will say so.
    let (other, errors) = parse_module(FileId(0), &widened(module.text));
    let other = other.filter(|_| errors.is_empty())?;
    // Every node prints its span, and the spans are enough to tell two trees apart.
    let spans = |units: &[Unit]| {
        let tree = with_stack(|| format!("{units:?}"));
        let spans = tree.split("Span {").skip(1);
        Vec::from_iter(spans.map(|rest| rest.split('}').next().map(str::to_owned)))
    };
    (spans(&module.syntax.units) != spans(&other.units)).then(|| {
        format!(
            "tlapm counts columns in bytes, so it would misread a list in {} that has a character \
             other than ASCII before a bullet. Move that comment or string to another line.",
            module.path.display()
        )
    })
}

/// A proof cites these as proved, which the spec's own need not be.
fn library_theorem(module: &Parsed) -> Option<String> {
    let is_cited = |name: &str| {
        let theorems = ["NoSetContainsEverything", "WFMin", "NatLessThanWellFounded"];
        name.starts_with("FS_")
            || theorems.contains(&name)
            || ["PTL", "SMT", "Zenon"].contains(&name)
    };
    let mut facts = module.syntax.units.iter().filter_map(|unit| match unit {
        Unit::Theorem(name) => Some(name),
        Unit::Assumption { name, .. } => name.as_ref(),
        _ => None,
    });
    let own = facts.find(|name| is_cited(&name.text) && !is_library(&module.syntax.name.text))?;
    Some(format!(
        "tlapm would take {} of {} for the theorem of its library. Rename it.",
        own.text,
        module.path.display()
    ))
}

/// A `USE` before `offset` in the host gives each later proof a theorem that nothing has checked.
pub(in crate::proof) fn theorem_in_use(modules: &Modules, offset: usize) -> Option<String> {
    let host = modules.named(modules.host)?;
    let units = modules.all.iter().flat_map(|module| &module.syntax.units);
    let theorems = units.filter_map(|unit| match unit {
        Unit::Theorem(name) => Some(name.text.as_str()),
        _ => None,
    });
    let theorems: FxHashSet<&str> = theorems.collect();
    let uses = host.syntax.theorems.iter();
    let uses = uses.filter(|it| it.statement.is_none() && it.span.range().start < offset);
    let mut words = uses.flat_map(|it| {
        host.text[it.span.range()].split(|c: char| !c.is_alphanumeric() && c != '_')
    });
    let used = words.find(|word| theorems.contains(word))?;
    Some(format!(
        "The module's USE of {used} would put a theorem that is not checked here into every step. \
         Move it below this theorem."
    ))
}

struct Naming<'a> {
    name: &'a str,
    module: &'a Parsed<'a>,
    span: Span,
    is_local: bool,
    /// The module whose `INSTANCE` brought it, if that substitutes anything, and where that is.
    instance: Option<(&'a str, Span)>,
}

impl Naming<'_> {
    fn means_the_same(&self, other: &Naming) -> bool {
        let text = |naming: &Naming<'_>| naming.module.text[naming.span.range()].to_owned();
        self.instance == other.instance && text(self) == text(other)
    }
}

/// Of two definitions with one name, SANY keeps the first and tlapm the last, even a `LOCAL` one.
fn captured_name(modules: &Modules, module: &Parsed, used: &FxHashSet<&str>) -> Option<String> {
    let mut visible: FxHashMap<&str, Naming> = FxHashMap::default();
    for later in namings(modules, &module.syntax.name.text) {
        match visible.get(later.name) {
            Some(first) if used.contains(later.name) && !first.means_the_same(&later) => {
                return Some(format!(
                    "tlapm would take {} of {} for that of {}. Rename one of them.",
                    later.name,
                    later.module.path.display(),
                    first.module.path.display()
                ));
            }
            None if !later.is_local => _ = visible.insert(later.name, later),
            _ => {}
        }
    }
    None
}

fn namings<'a>(modules: &'a Modules, name: &str) -> Vec<Naming<'a>> {
    let mut found = Vec::new();
    for module in modules.chain(name) {
        let own = |name: &'a Name, span, is_local| Naming {
            name: &name.text,
            module,
            span,
            is_local,
            instance: None,
        };
        for unit in &module.syntax.units {
            match unit {
                Unit::Definition(it) => found.push(own(&it.name, it.span, it.local)),
                Unit::Assumption {
                    name: Some(name),
                    body,
                    ..
                } => found.push(own(name, body.span, false)),
                Unit::Theorem(name) => found.push(own(name, name.span, false)),
                Unit::Instance { instance, local } => {
                    let name = &instance.module;
                    let site = (module.syntax.name.text.as_str(), name.span);
                    let site = Some(site).filter(|_| substitutes(modules, instance));
                    let brought = with_stack(|| namings(modules, &name.text)).into_iter();
                    found.extend(brought.filter(|it| !it.is_local).map(|it| Naming {
                        is_local: *local,
                        instance: site.or(it.instance),
                        ..it
                    }));
                }
                _ => {}
            }
        }
    }
    found
}

fn substitutes(modules: &Modules, instance: &Instance) -> bool {
    let chain = modules.chain(&instance.module.text).into_iter();
    let mut units = chain.flat_map(|module| &module.syntax.units);
    units.any(|unit| matches!(unit, Unit::Constants(_) | Unit::Variables(_)))
}

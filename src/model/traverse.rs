//! Walking and rewriting expressions.

use super::{Binder, Bound, Expr, Kind, LetDef, Local, Op, Pattern, Symbol, Update};
use crate::stop::with_stack;
use rustc_hash::FxHashSet;

impl Pattern {
    pub fn locals(&self) -> &[Local] {
        match self {
            Pattern::Name(local) => std::slice::from_ref(local),
            Pattern::Tuple(locals) => locals,
        }
    }
}

impl Expr {
    /// The direct subexpressions, in source order.
    pub fn children(&self) -> Vec<&Expr> {
        match self.kind() {
            Kind::Const(_) | Kind::Var(_) | Kind::Unsupported(_) => Vec::new(),
            Kind::Local(_, args) | Kind::Call(_, args) | Kind::Op(_, args) => args.iter().collect(),
            Kind::Lambda(_, body) => vec![body],
            Kind::Let(defs, body) => defs.iter().map(|def| &def.body).chain([body]).collect(),
            Kind::Bind(_, bounds, body) | Kind::RecursiveFunction(_, bounds, body) => {
                let sets = bounds.iter().map(|bound| &bound.set);
                sets.chain([body]).collect()
            }
            Kind::Record(fields) | Kind::RecordSet(fields) => {
                fields.iter().map(|(_, value)| value).collect()
            }
            Kind::Except(base, updates) => {
                let parts = updates.iter().flat_map(|u| u.path.iter().chain([&u.value]));
                [base].into_iter().chain(parts).collect()
            }
            Kind::Case(arms, other) => {
                let parts = arms.iter().flat_map(|(guard, value)| [guard, value]);
                parts.chain(other).collect()
            }
        }
    }

    /// The operands of nested conjunctions, in source order. It does not follow calls.
    pub(crate) fn conjuncts(&self) -> Vec<Expr> {
        let (mut pending, mut found) = (vec![self], Vec::new());
        while let Some(part) = pending.pop() {
            match part.kind() {
                Kind::Op(super::Op::And, parts) => pending.extend(parts.iter().rev()),
                _ => found.push(part.clone()),
            }
        }
        found
    }

    /// The first variable that is written in it. It does not follow calls.
    pub(crate) fn first_variable(&self) -> Option<super::VarId> {
        match self.kind() {
            Kind::Var(variable) => Some(*variable),
            _ => self.children().into_iter().find_map(Expr::first_variable),
        }
    }

    /// Calls `visit` on this expression and everything in it. It does not follow calls.
    pub fn walk<'e>(&'e self, mut visit: impl FnMut(&'e Expr)) {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            visit(expr);
            pending.extend(expr.children().into_iter().rev());
        }
    }

    /// The same node, with its span, over other children.
    pub fn map_children(&self, mut map: impl FnMut(&Expr) -> Expr) -> Expr {
        self.rebuild(&mut map, &Local::clone)
    }

    /// `rename` is applied to the names that this node binds.
    fn rebuild(
        &self,
        map: &mut dyn FnMut(&Expr) -> Expr,
        rename: &dyn Fn(&Local) -> Local,
    ) -> Expr {
        let names = |locals: &[Local]| locals.iter().map(rename).collect();
        let mut bound = |bound: &Bound| Bound {
            pattern: match &bound.pattern {
                Pattern::Name(local) => Pattern::Name(rename(local)),
                Pattern::Tuple(locals) => Pattern::Tuple(names(locals)),
            },
            set: map(&bound.set),
        };
        let kind = match self.kind() {
            Kind::Const(_) | Kind::Var(_) | Kind::Unsupported(_) => return self.clone(),
            Kind::Bind(binder, bounds, body) => {
                Kind::Bind(*binder, bounds.iter().map(&mut bound).collect(), map(body))
            }
            Kind::RecursiveFunction(name, bounds, body) => {
                let bounds = bounds.iter().map(&mut bound).collect();
                Kind::RecursiveFunction(rename(name), bounds, map(body))
            }
            Kind::Local(local, args) => Kind::Local(local.clone(), args.iter().map(map).collect()),
            Kind::Call(id, args) => Kind::Call(*id, args.iter().map(map).collect()),
            Kind::Op(op, args) => Kind::Op(*op, args.iter().map(map).collect()),
            Kind::Lambda(params, body) => Kind::Lambda(names(params), map(body)),
            Kind::Let(defs, body) => {
                let defs = defs.iter().map(|def| LetDef {
                    name: rename(&def.name),
                    params: names(&def.params),
                    body: map(&def.body),
                    recursive: def.recursive,
                });
                Kind::Let(defs.collect(), map(body))
            }
            Kind::Record(fields) => Kind::Record(map_fields(fields, map)),
            Kind::RecordSet(fields) => Kind::RecordSet(map_fields(fields, map)),
            Kind::Except(base, updates) => {
                let base = map(base);
                let updates = updates.iter().map(|update| Update {
                    path: update.path.iter().map(&mut *map).collect(),
                    old: rename(&update.old),
                    value: map(&update.value),
                });
                Kind::Except(base, updates.collect())
            }
            Kind::Case(arms, other) => {
                let arms = arms.iter().map(|(guard, value)| (map(guard), map(value)));
                Kind::Case(arms.collect(), other.as_ref().map(map))
            }
        };
        Expr::spanned(kind, self.span())
    }

    /// For each of `children`, the names that this node binds in it.
    fn scopes(&self) -> Vec<Vec<&Local>> {
        match self.kind() {
            Kind::Lambda(params, _) => vec![params.iter().collect()],
            Kind::Let(defs, _) => {
                let names = || defs.iter().map(|def| &def.name);
                let bodies = defs.iter().map(|def| names().chain(&def.params).collect());
                bodies.chain([names().collect()]).collect()
            }
            Kind::Bind(_, bounds, _) | Kind::RecursiveFunction(_, bounds, _) => {
                let mut names: Vec<_> = bounds.iter().flat_map(|b| b.pattern.locals()).collect();
                if let Kind::RecursiveFunction(name, ..) = self.kind() {
                    names.push(name);
                }
                bounds.iter().map(|_| Vec::new()).chain([names]).collect()
            }
            Kind::Except(_, updates) => {
                let parts = updates.iter().flat_map(|update| {
                    let path = update.path.iter().map(|_| Vec::new());
                    path.chain([vec![&update.old]])
                });
                [Vec::new()].into_iter().chain(parts).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The names that are used and not bound here, in order of first use.
    pub fn free_locals(&self) -> Vec<Local> {
        let mut free = Vec::new();
        self.collect_free(&mut Vec::new(), &mut free);
        free
    }

    fn collect_free<'e>(&'e self, bound: &mut Vec<&'e Local>, free: &mut Vec<Local>) {
        if let Kind::Local(local, _) = self.kind()
            && !bound.contains(&local)
            && !free.contains(local)
        {
            free.push(local.clone());
        }
        let mut scopes = self.scopes().into_iter();
        for child in self.children() {
            let outer = bound.len();
            bound.extend(scopes.next().unwrap_or_default());
            with_stack(|| child.collect_free(bound, free));
            bound.truncate(outer);
        }
    }

    /// Replaces free names, capturing nothing. A `Lambda` put for an operator is applied.
    pub fn substitute(&self, replacements: &[(Local, Expr)]) -> Expr {
        let free = replacements.iter().flat_map(|(_, expr)| expr.free_locals());
        self.replace(replacements, &free.map(|local| local.id).collect())
    }

    fn replace(&self, replacements: &[(Local, Expr)], capturable: &FxHashSet<u64>) -> Expr {
        if replacements.is_empty() {
            return self.clone();
        }
        if let Kind::Local(local, args) = self.kind()
            && let Some((_, replacement)) = replacements.iter().find(|(name, _)| name == local)
        {
            let args = args.iter().map(|arg| arg.replace(replacements, capturable));
            return replacement.applied_to(args.collect());
        }
        let scopes = self.scopes();
        let mut renamed: Vec<(&Local, Local)> = Vec::new();
        for local in scopes
            .iter()
            .flatten()
            .filter(|l| capturable.contains(&l.id))
        {
            if renamed.iter().all(|(old, _)| old != local) {
                renamed.push((local, Local::fresh(&local.name)));
            }
        }
        let rename = |local: &Local| {
            let found = renamed.iter().find(|(old, _)| *old == local);
            found.map_or(local, |(_, new)| new).clone()
        };
        let mut scopes = scopes.iter();
        let mut map = |child: &Expr| {
            let Some(bound) = scopes.next().filter(|bound| !bound.is_empty()) else {
                return with_stack(|| child.replace(replacements, capturable));
            };
            let visible = replacements
                .iter()
                .filter(|(name, _)| !bound.contains(&name));
            let fresh = renamed.iter().filter(|(old, _)| bound.contains(old));
            let fresh = fresh.map(|(old, new)| ((*old).clone(), Expr::local(new)));
            let inner: Vec<_> = visible.cloned().chain(fresh).collect();
            with_stack(|| child.replace(&inner, capturable))
        };
        self.rebuild(&mut map, &rename)
    }

    fn applied_to(&self, args: Vec<Expr>) -> Expr {
        match self.kind() {
            _ if args.is_empty() => self.clone(),
            Kind::Lambda(params, body) => body.instantiate(params, &args),
            Kind::Local(operator, _) => Expr::new(Kind::Local(operator.clone(), args)),
            Kind::Call(operator, _) => Expr::new(Kind::Call(*operator, args)),
            _ => self.clone(),
        }
    }

    /// `[f EXCEPT updates][key]`, from `point`, which is `f[key]`. The domain may be infinite.
    pub(crate) fn except_at(point: Expr, updates: &[Update], key: &Expr) -> Expr {
        updates.iter().fold(point, |before, update| {
            let (name, old) = (Local::fresh("old"), update.old.clone());
            let (path, value) = (update.path[1..].to_vec(), &update.value);
            let kept = Expr::local(&name);
            let changed = match path.is_empty() {
                true => value.instantiate(&[old], std::slice::from_ref(&kept)),
                false => {
                    let value = value.clone();
                    Expr::new(Kind::Except(
                        kept.clone(),
                        vec![Update { path, old, value }],
                    ))
                }
            };
            let is_hit = Expr::op(Op::Eq, [update.path[0].clone(), key.clone()]);
            let before = LetDef {
                name,
                params: Vec::new(),
                body: before,
                recursive: false,
            };
            Expr::new(Kind::Let(
                vec![before],
                Expr::op(Op::If, [is_hit, changed, kept]),
            ))
        })
    }

    /// `UNION {[D -> values] : D \in SUBSET keys}`
    pub(crate) fn partial_functions(keys: Expr, values: Expr) -> Expr {
        let domain = Local::fresh("D");
        let functions = Expr::op(Op::FunctionSet, [Expr::local(&domain), values]);
        let sets = Expr::over(
            Binder::Map,
            &domain,
            Expr::op(Op::PowerSet, [keys]),
            functions,
        );
        Expr::op(Op::BigUnion, [sets])
    }

    /// The keys and the values, if it is written like `partial_functions`.
    pub(crate) fn as_partial_functions(&self) -> Option<(&Expr, &Expr)> {
        let Kind::Op(Op::BigUnion, sets) = self.kind() else {
            return None;
        };
        let Kind::Bind(Binder::Map, bounds, functions) = sets[0].kind() else {
            return None;
        };
        let [
            Bound {
                pattern: Pattern::Name(domain),
                set,
            },
        ] = &bounds[..]
        else {
            return None;
        };
        match (set.kind(), functions.kind()) {
            (Kind::Op(Op::PowerSet, keys), Kind::Op(Op::FunctionSet, sides))
                if sides[0] == Expr::local(domain) && !sides[1].free_locals().contains(domain) =>
            {
                Some((&keys[0], &sides[1]))
            }
            _ => None,
        }
    }

    /// A quantifier, a comprehension or a function with one name.
    pub(crate) fn over(binder: Binder, name: &Local, set: Expr, body: Expr) -> Expr {
        let pattern = Pattern::Name(name.clone());
        Expr::new(Kind::Bind(binder, vec![Bound { pattern, set }], body))
    }

    /// An operator's body with arguments put for its parameters.
    pub fn instantiate(&self, params: &[Local], args: &[Expr]) -> Expr {
        let pairs = params.iter().cloned().zip(args.iter().cloned());
        self.substitute(&pairs.collect::<Vec<_>>())
    }
}

impl super::Model {
    /// The definitions that `roots` use, directly or through others.
    pub(crate) fn definitions_used<'a>(
        &'a self,
        roots: impl IntoIterator<Item = &'a Expr>,
    ) -> FxHashSet<super::DefId> {
        let callee = |expr: &Expr| match expr.kind() {
            Kind::Call(id, _) => Some(*id),
            _ => None,
        };
        self.reachable(roots)
            .into_iter()
            .filter_map(callee)
            .collect()
    }

    /// The variables in `expr` and in the definitions that it uses, with repeats.
    pub(crate) fn variables_read<'a>(
        &'a self,
        expr: &'a Expr,
    ) -> impl Iterator<Item = super::VarId> {
        self.reachable([expr])
            .into_iter()
            .filter_map(|part| match part.kind() {
                Kind::Var(variable) => Some(*variable),
                _ => None,
            })
    }

    /// The conjuncts of `formula` in reading order, through every definition without parameters.
    pub(crate) fn leaves(&self, formula: &Expr) -> Vec<Expr> {
        let (mut open, mut entered, mut leaves) = (vec![formula], FxHashSet::default(), Vec::new());
        while let Some(formula) = open.pop() {
            match formula.kind() {
                Kind::Op(super::Op::And, parts) => open.extend(parts.iter().rev()),
                Kind::Call(id, args) if args.is_empty() && !self.definition(*id).recursive => {
                    open.extend(entered.insert(*id).then(|| &self.definition(*id).body));
                }
                _ => leaves.push(formula.clone()),
            }
        }
        leaves
    }

    /// The subexpressions of `roots` and of the definitions that they use, in reading order.
    pub(crate) fn reachable<'a>(
        &'a self,
        roots: impl IntoIterator<Item = &'a Expr>,
    ) -> Vec<&'a Expr> {
        let mut pending: Vec<&Expr> = roots.into_iter().collect();
        pending.reverse();
        let (mut entered, mut found) = (FxHashSet::default(), Vec::new());
        while let Some(expr) = pending.pop() {
            found.push(expr);
            pending.extend(expr.children().into_iter().rev());
            if let Kind::Call(id, _) = expr.kind()
                && entered.insert(*id)
            {
                pending.push(&self.definition(*id).body);
            }
        }
        found
    }
}

fn map_fields(
    fields: &[(Symbol, Expr)],
    map: &mut dyn FnMut(&Expr) -> Expr,
) -> Vec<(Symbol, Expr)> {
    let fields = fields
        .iter()
        .map(|(name, value)| (name.clone(), map(value)));
    fields.collect()
}

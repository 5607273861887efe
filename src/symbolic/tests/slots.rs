//! The same comparisons, with every set and partial function kept in slots.

use super::*;

const CAPACITY: usize = 3;

fn in_slots(shape: &Shape) -> Shape {
    match shape {
        Shape::Set(_) | Shape::Partial(..) => Shape::Few(Box::new(shape.clone()), CAPACITY),
        Shape::Union(parts) => Shape::Union(parts.iter().map(in_slots).collect()),
        _ => shape.clone(),
    }
}

fn system_in_slots() -> System {
    let (model, stop) = (Arc::new(values_model()), Stop::default());
    let types = [Expr::call(model.lookup("Types").unwrap())];
    let shapes = Encoder::new(model.clone(), Circuit::default(), &stop).shapes(&types);
    let shapes = Vec::from_iter(shapes.unwrap().iter().map(in_slots));
    System::new(model, &shapes, &types, false, &stop).unwrap()
}

#[test]
fn slots_and_the_evaluator_agree_on_random_expressions() {
    let system = system_in_slots();
    let is_in_slots = |it: &&Sym| it.is_in_slots(Family::Set) || it.is_in_slots(Family::Fun);
    assert_eq!(system.layout.state.iter().filter(is_in_slots).count(), 4);
    agree_on_random_expressions(&system);
}

#[test]
fn a_state_in_slots_has_one_encoding() {
    let (system, mut rng) = (system_in_slots(), Rng::with_seed(2));
    let mut states = random_states(&system, &mut rng, 50);
    states.extend((0..50).map(|_| system.layout.random_state(&mut rng)));
    for bits in states {
        let state = system.layout.decode(&bits);
        assert_eq!(system.layout.encode(&state), Some(bits));
    }
}

#[test]
fn a_symbolic_value_is_stored_as_the_value_that_it_has() {
    let (system, mut rng) = (system_in_slots(), Rng::with_seed(3));
    let (model, layout) = (&system.model, &system.layout);
    let states = random_states(&system, &mut rng, 24);
    let block = Block::of(system.width(), &states);
    let (mut stored, mut refused) = (0, 0);
    for round in 0..400 {
        let targets = [("msgs", 'M'), ("nums", 'S'), ("bag", 'F'), ("queue", 'F')];
        let (name, kind) = targets[round % 4];
        let index = model
            .variables
            .iter()
            .position(|it| it.name == name)
            .unwrap();
        let text = expression(&mut rng, kind, 1 + round % 3, &[]);
        let (mut encoder, mut next) = (system.plain_encoder.clone(), layout.state.clone());
        let (expr, state) = (model.parse_expression(&text).unwrap(), next.clone());
        let Ok((value, fails)) =
            encoder.value_in(&expr, &Env::default(), &mut Snapshot::new(state))
        else {
            continue;
        };
        next[index] = value;
        let (bits, fits) = layout.store(&mut encoder.circuit, &next);
        let mut values = [&[Lanes::ALL], &block.bits[..]].concat();
        evaluate_rest(&encoder.circuit, &mut values);
        for lane in (0..states.len()).filter(|&lane| !read(&values, fails).get(lane)) {
            let truth = |lit| read(&values, lit).get(lane);
            let state = Vec::from_iter(next.iter().map(|it| it.decode(&truth).unwrap()));
            let found = truth(fits).then(|| Bits::from_fn(bits.len(), |bit| truth(bits[bit])));
            assert_eq!(found, layout.encode(&state), "{name}' = {text}");
            match found {
                Some(found) => stored += usize::from(layout.decode(&found) == state),
                None => refused += 1,
            }
        }
    }
    assert!(stored > 2000 && refused > 500, "{stored}, {refused}");
}

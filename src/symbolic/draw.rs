//! Values of a shape, drawn at random.

use super::{Family, Shape};
use crate::model::Value;
use fastrand::Rng;

/// The most members that are drawn for a collection.
const MAX_MEMBERS: usize = 12;

impl Shape {
    /// `None` if the shape, or the part of it that was picked, is empty or infinite.
    pub fn draw(&self, rng: &mut Rng) -> Option<Value> {
        Some(match self {
            Shape::Values(values) => rng.choice(values)?.clone(),
            Shape::Ints(Some(low), Some(high)) if low <= high => Value::Int(rng.i64(*low..=*high)),
            Shape::Set(_) | Shape::Partial(..) => self.collection(MAX_MEMBERS, rng)?,
            Shape::Few(all, capacity) => all.collection(*capacity, rng)?,
            Shape::Fun(fields) => {
                let pair = |(key, shape): &(Value, Shape)| Some((key.clone(), shape.draw(rng)?));
                Value::function(fields.iter().map(pair).collect::<Option<Vec<_>>>()?)
            }
            Shape::Seq(item, Some(longest)) => {
                Value::tuple((0..rng.usize(0..=*longest)).map_while(|_| item.draw(rng)))
            }
            Shape::Union(parts) => {
                let first = rng.usize(0..parts.len().max(1));
                let mut rotated = parts[first..].iter().chain(&parts[..first]);
                rotated.find_map(|part| part.draw(rng))?
            }
            Shape::History(empty) => empty.clone(),
            Shape::Any | Shape::Ints(..) | Shape::Seq(..) => return None,
        })
    }

    fn collection(&self, most: usize, rng: &mut Rng) -> Option<Value> {
        let (family, keys, values) = match self {
            Shape::Set(members) => (Family::Set, members, None),
            Shape::Partial(keys, values) => (Family::Fun, keys, Some(values)),
            _ => return None,
        };
        // Draws repeat each other, so it takes more of them to fill a small set.
        let draws = rng.usize(0..=most.min(keys.count()?.saturating_mul(2)));
        let pairs = (0..draws).filter_map(|_| {
            let value = values.map_or(Some(Value::Bool(true)), |it| it.draw(rng));
            keys.draw(rng).zip(value)
        });
        Some(family.collection(pairs))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn every_value_of_a_small_shape_is_drawn_and_no_other() {
        let bit = || Shape::Ints(Some(0), Some(1));
        let record = |name| Shape::Fun(vec![(Value::string(name), bit())]);
        let shape = Shape::Union(vec![
            Shape::Values(Vec::new()),
            Shape::Set(Box::new(Shape::Union(vec![record("a"), record("b")]))),
            Shape::Seq(Box::new(bit()), Some(2)),
            Shape::Partial(Box::new(bit()), Box::new(bit())),
        ]);
        let mut rng = Rng::with_seed(1);
        let drawn = BTreeSet::from_iter((0..3000).filter_map(|_| shape.draw(&mut rng)));
        assert_eq!(drawn, BTreeSet::from_iter(shape.list().unwrap()));
    }
}

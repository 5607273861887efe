use crate::generate::expressions;
use crate::support::{IDLE, evaluate, model, standard_model};
use crate::values::{VALUES, cases};
use tla_induct::model::{Expr, Kind, Value};

#[test]
fn printed_text_has_the_same_value_and_prints_the_same() {
    let model = standard_model();
    for text in expressions(1500).chain(cases(VALUES).map(|case| case.0.to_owned())) {
        let expr = model.parse_expression(&text).unwrap();
        let printed = model.print(&expr);
        assert!(model.can_print(&expr), "{text}");
        let value = |text: &str| evaluate(&model, text).unwrap_or_else(|e| panic!("{text}: {e}"));
        assert_eq!(value(&printed), value(&text), "{text}\n{printed}");
        assert_eq!(
            model.print(&model.parse_expression(&printed).unwrap()),
            printed
        );
    }
}

#[test]
fn printing_is_plain() {
    let model = standard_model();
    let table = r#"
        ((1 + (2 * 3)) - 4) - (5 - 6) is (1 + 2 * 3) - 4 - (5 - 6)
        TRUE /\ FALSE => ~(idle = 1) is (TRUE /\ FALSE) => idle # 1
        ~(1 \in {}) \/ \E x \in {1}, y \in {1} : x = y is 1 \notin {} \/ (\E x, y \in {1} : x = y)
        SUBSET {1} \ UNION {} = DOMAIN <<>> \cup {} is (SUBSET {1}) \ (UNION {}) = DOMAIN <<>> \cup {}
        idle["a"]["not a name"][<<1, 2>>] is idle.a["not a name"][1, 2]
        \A idle \in {1} : \A idle \in {idle} : idle > 0 is \A idle_1 \in {1} : \A idle_2 \in {idle_1} : idle_2 > 0"#;
    for (text, expected) in cases(table) {
        assert_eq!(
            model.print(&model.parse_expression(text).unwrap()),
            expected
        );
    }
}

#[test]
fn values_print_with_what_is_in_scope() {
    let model = model(&format!("EXTENDS Naturals\n{IDLE}"), "");
    let function = Value::function([(Value::Int(0), Value::Int(-1))]);
    let printed = model.print(&Expr::constant(function.clone()));
    assert_eq!(printed, r"[k \in {0} |-> CASE k = 0 -> 0 - 1]");
    assert_eq!(evaluate(&model, &printed).unwrap(), function);
    assert!(!model.can_print(&Expr::constant(Value::Model("n1".into()))));
    assert!(!model.can_print(&standard_model().parse_expression("Len(<<>>)").unwrap()));
}

#[test]
fn substitution_captures_nothing() {
    let model = standard_model();
    let outer = model
        .parse_expression(r"\A x \in {1} : \E y \in {2} : x < y")
        .unwrap();
    let Kind::Bind(_, xs, inner) = outer.kind() else {
        unreachable!()
    };
    let Kind::Bind(_, ys, _) = inner.kind() else {
        unreachable!()
    };
    let (x, y) = (&xs[0].pattern.locals()[0], &ys[0].pattern.locals()[0]);
    let result = inner.substitute(&[(x.clone(), Expr::local(y))]);
    assert_eq!(result.free_locals(), std::slice::from_ref(y));
    assert_eq!(model.print(&result), r"\E y_1 \in {2} : y < y_1");
}

//! Specs that each need one kind of lemma from the built-in proposer.

use super::{general, invariant, model, run};
use tla_induct::ic3::{Heuristic, Source};
use tla_induct::synthesis::Options;

fn lemmas(body: &str, config: &str) -> Vec<String> {
    let found = general(body, config);
    assert_eq!(found.instances.len(), 2, "{}", found.definitions);
    let proposed = found
        .lemmas
        .into_iter()
        .filter(|lemma| lemma.source != Source::Bound);
    proposed.map(|lemma| lemma.tla).collect()
}

#[test]
fn a_conserved_sum() {
    let body = r"CONSTANTS Desk, Seats
VARIABLES free, sold
TypeOK == free \in 0..Seats /\ sold \in [Desk -> 0..Seats]
Init == free = Seats /\ sold = [d \in Desk |-> 0]
Sell(d) == free > 0 /\ free' = free - 1 /\ sold' = [sold EXCEPT ![d] = @ + 1]
Refund(d) == sold[d] > 0 /\ free' = free + 1 /\ sold' = [sold EXCEPT ![d] = @ - 1]
Next == \E d \in Desk : Sell(d) \/ Refund(d)
Safe == free <= Seats";
    let sum = r"free + Cardinality(UNION {{i} \X (1..sold[i]) : i \in DOMAIN sold}) = Seats";
    assert_eq!(
        lemmas(body, "CONSTANTS Desk = {d1, d2, d3} Seats = 5"),
        [sum]
    );
}

#[test]
fn a_total_in_the_words_of_the_spec() {
    let body = r"CONSTANTS Account, Start
VARIABLES balance, wire
RECURSIVE Sum(_, _)
Sum(f, S) == IF S = {} THEN 0 ELSE LET x == CHOOSE y \in S : TRUE IN f[x] + Sum(f, S \ {x})
Init == balance = [a \in Account |-> Start] /\ wire = [a \in Account |-> 0]
Pay(a, b) == balance[a] > 0 /\ balance' = [balance EXCEPT ![a] = @ - 1] /\ wire' = [wire EXCEPT ![b] = @ + 1]
Get(b) == wire[b] > 0 /\ balance' = [balance EXCEPT ![b] = @ + 1] /\ wire' = [wire EXCEPT ![b] = @ - 1]
Next == \E b \in Account : Get(b) \/ \E a \in Account : Pay(a, b)
Safe == Sum(balance, Account) <= Start * Cardinality(Account)";
    let total = "Sum(balance, Account) + Sum(wire, Account) = Start * Cardinality(Account)";
    assert_eq!(
        lemmas(body, "CONSTANTS Account = {a, b} Start = 2"),
        [total]
    );
}

#[test]
fn a_count_of_the_processes_under_way() {
    let body = r#"CONSTANTS P, K
VARIABLES pc, free
Init == pc = [p \in P |-> "idle"] /\ free = K
Step(p, from, to) == pc[p] = from /\ pc' = [pc EXCEPT ![p] = to]
Next == \E p \in P :
    \/ Step(p, "idle", "got") /\ free > 0 /\ free' = free - 1
    \/ (Step(p, "got", "in") \/ Step(p, "in", "out") \/ Step(p, "out", "done")) /\ UNCHANGED free
    \/ Step(p, "done", "idle") /\ free' = free + 1
Safe == Cardinality({p \in P : pc[p] = "in"}) <= K"#;
    let count = r#"K - free = Cardinality({p \in P : pc[p] # "idle"})"#;
    assert_eq!(lemmas(body, "CONSTANTS P = {a, b, c, d} K = 2"), [count]);
}

#[test]
fn a_queue_holds_what_is_yet_to_arrive() {
    let body = r"CONSTANT Item
VARIABLES sent, wire, got
Init == sent = <<>> /\ wire = <<>> /\ got = <<>>
Send(v) == Len(sent) < 3 /\ sent' = Append(sent, v) /\ wire' = Append(wire, v) /\ UNCHANGED got
Take == wire # <<>> /\ got' = Append(got, Head(wire)) /\ wire' = Tail(wire) /\ UNCHANGED sent
Next == Take \/ \E v \in Item : Send(v)
Safe == Len(got) <= Len(sent) /\ \A i \in 1..Len(got) : got[i] = sent[i]";
    assert_eq!(
        lemmas(body, "CONSTANT Item = {a, b}"),
        [r"sent = got \o wire"]
    );
}

#[test]
fn an_order_on_pairs_applies_to_other_records() {
    let body = r"CONSTANT Node
VARIABLES stamp, offers, receipts, settled
Stamp == [round : 0..2, by : Node]
TypeOK == /\ stamp \in [Node -> Stamp] /\ offers \subseteq Stamp /\ settled \subseteq Stamp
          /\ receipts \subseteq [round : 0..2, by : Node, from : Node]
Newer(r, b, s, c) == r > s \/ (r = s /\ b > c)
Init == stamp = [n \in Node |-> [round |-> 0, by |-> n]] /\ offers = {} /\ receipts = {} /\ settled = {}
Offer(n) == /\ stamp[n].round < 2 /\ offers' = offers \cup {[round |-> stamp[n].round + 1, by |-> n]}
            /\ UNCHANGED <<stamp, receipts, settled>>
Hear(n, o) == /\ stamp' = [stamp EXCEPT ![n] = IF Newer(o.round, o.by, @.round, @.by) THEN o ELSE @]
              /\ receipts' = receipts \cup {[round |-> o.round, by |-> o.by, from |-> n]}
              /\ UNCHANGED <<offers, settled>>
Settle(o) == /\ \A n \in Node : \E r \in receipts : r.from = n /\ r.round = o.round /\ r.by = o.by
             /\ settled' = settled \cup {o} /\ UNCHANGED <<stamp, offers, receipts>>
Next == \E n \in Node : Offer(n) \/ \E o \in offers : Hear(n, o) \/ Settle(o)
Safe == \A s \in settled, n \in Node : ~Newer(s.round, s.by, stamp[n].round, stamp[n].by)";
    let found = lemmas(body, "CONSTANT Node = {1, 2, 3}");
    assert!(
        found.len() == 1 && found[0].contains("~Newer(m.round, m.by, stamp["),
        "{found:?}"
    );
}

#[test]
fn a_test_on_a_pointer_applies_to_every_process() {
    let body = r"CONSTANTS Proc, Rank
VARIABLES rank, peer, beaten
Ahead(a, b) == a[1] < b[1] \/ (a[1] = b[1] /\ a[2] < b[2])
Init == rank \in [Proc -> Rank] /\ peer = [p \in Proc |-> p] /\ beaten = [p \in Proc |-> {}]
Next == \E p \in Proc : UNCHANGED rank /\
    \/ \E q \in Proc : peer' = [peer EXCEPT ![p] = q] /\ UNCHANGED beaten
    \/ /\ Ahead(<<rank[p], p>>, <<rank[peer[p]], peer[p]>>)
       /\ beaten' = [beaten EXCEPT ![p] = @ \cup {peer[p]}] /\ UNCHANGED peer
Safe == \A p, q \in Proc : p \in beaten[q] => q \notin beaten[p]";
    let order = r"\A p, q \in Proc : p \in beaten[q] => Ahead(<<rank[q], q>>, <<rank[p], p>>)";
    assert_eq!(
        lemmas(body, "CONSTANTS Proc = {1, 2, 3} Rank = {0, 1}"),
        [order]
    );
}

#[test]
fn a_switch_counts_in_a_sum() {
    let body = r#"CONSTANT Guest
VARIABLES seated, door, tally, full
Capacity == Cardinality(Guest)
Init == seated = {} /\ door = "shut" /\ tally = 0 /\ full = FALSE
Enter(g) == g \notin seated /\ door = "shut" /\ seated' = seated \cup {g} /\ door' = "open" /\ UNCHANGED <<tally, full>>
Close == door = "open" /\ door' = "shut" /\ tally' = tally + 1 /\ full' = (tally' >= Capacity) /\ UNCHANGED seated
Next == Close \/ \E g \in Guest : Enter(g)
Safe == full => seated = Guest"#;
    let guests = "CONSTANT Guest = {a, b, c, d, e}";
    let case = r#"door = "open" => Cardinality(seated) = tally + 1"#;
    assert!(lemmas(body, guests).contains(&case.into()));
    let options = Options {
        disabled: vec![Heuristic::Differences],
        ..Options::default()
    };
    let found = invariant(run(&model(body, guests), options)).lemmas;
    let found = Vec::from_iter(found.into_iter().map(|lemma| lemma.tla));
    let sum = r#"Cardinality(seated) = (IF door = "open" THEN 1 ELSE 0) + tally"#;
    assert!(found.iter().any(|lemma| lemma == sum), "{found:?}");
}

#[test]
fn a_size_that_is_kept_beside_a_sequence() {
    let body = r"CONSTANTS Job, Room
VARIABLES line, size
TypeOK == line \in Seq(Job) /\ Len(line) <= Room /\ size \in 0..Room
Init == line = <<>> /\ size = 0
Next == \/ size < Room /\ size' = size + 1 /\ \E j \in Job : line' = Append(line, j)
        \/ size > 0 /\ size' = size - 1 /\ line' = Tail(line)
Safe == TypeOK";
    assert_eq!(
        lemmas(body, "CONSTANTS Job = {a, b} Room = 4"),
        ["Len(line) = size"]
    );
}

#[test]
fn a_threshold_that_the_spec_tests_one_step_ahead() {
    let body = r"CONSTANTS User, Tries
VARIABLES wrong, locked
TypeOK == wrong \in [User -> 0..20] /\ locked \subseteq User
Init == wrong = [u \in User |-> 0] /\ locked = {}
Next == \E u \in User \ locked :
    /\ wrong' = [wrong EXCEPT ![u] = @ + 1]
    /\ locked' = IF wrong[u] + 1 = Tries THEN locked \cup {u} ELSE locked
Safe == TypeOK";
    let found = lemmas(body, "CONSTANTS User = {a, b} Tries = 6");
    assert!(
        found.contains(&r"\A u \in User : wrong[u] <= Tries".to_owned()),
        "{found:?}"
    );
}

#[test]
fn a_counter_of_the_processes_at_some_labels() {
    let body = r#"CONSTANT P
VARIABLES pc, users, closed
Init == pc = [p \in P |-> "new"] /\ users = 0 /\ closed = FALSE
Step(p, from, to) == pc[p] = from /\ pc' = [pc EXCEPT ![p] = to]
Next == \/ users = 0 /\ closed' = TRUE /\ UNCHANGED <<pc, users>>
        \/ UNCHANGED closed /\ \E p \in P :
            \/ Step(p, "ready", "open") /\ ~closed /\ users' = users + 1
            \/ Step(p, "flush", "gone") /\ users' = users - 1
            \/ (Step(p, "new", "ready") \/ Step(p, "open", "use") \/ Step(p, "use", "flush") \/ Step(p, "gone", "new")) /\ UNCHANGED users
Safe == \A p \in P : pc[p] = "use" => ~closed"#;
    let count = r#"users = Cardinality({p \in P : pc[p] \in {"open", "flush", "use"}})"#;
    let found = lemmas(body, "CONSTANT P = {a, b, c, d}");
    assert!(found.contains(&count.to_owned()), "{found:?}");
}

#[test]
fn a_return_goes_to_where_the_call_came_from() {
    let body = r#"CONSTANT ProcSet
VARIABLES pc, stack, owner
Go(p, from, to) == pc[p] = from /\ pc' = [pc EXCEPT ![p] = to]
Call(p, from, name, entry, back) ==
    /\ Go(p, from, entry) /\ UNCHANGED owner
    /\ stack' = [stack EXCEPT ![p] = <<[procedure |-> name, pc |-> back]>> \o @]
Return(p, from) == pc[p] = from /\ Go(p, from, Head(stack[p]).pc) /\ stack' = [stack EXCEPT ![p] = Tail(@)]
Init == pc = [p \in ProcSet |-> "start"] /\ stack = [p \in ProcSet |-> <<>>] /\ owner = {}
Next == \E p \in ProcSet :
    \/ Call(p, "start", "Lock", "take", "work")
    \/ Return(p, "take") /\ owner = {} /\ owner' = {p}
    \/ Call(p, "work", "Unlock", "give", "start")
    \/ Return(p, "give") /\ owner' = {}
Safe == \A p, q \in ProcSet : pc[p] = "work" /\ pc[q] = "work" => p = q"#;
    let found = lemmas(body, "CONSTANT ProcSet = {a, b}");
    let gives_back = |it: &String| it.contains(r#""give""#) && it.contains(r#".pc = "start""#);
    assert!(found.iter().any(gives_back), "{found:?}");
}

#[test]
fn a_lemma_about_the_messages_in_a_bag() {
    let body = r"CONSTANT Node
VARIABLES paid, post, shipped
Put(m) == IF m \in DOMAIN post THEN [post EXCEPT ![m] = 2] ELSE post @@ (m :> 1)
Init == paid = {} /\ post = <<>> /\ shipped = {}
Pay(n) == paid' = paid \cup {n} /\ UNCHANGED <<post, shipped>>
Order(n, m) == n \in paid /\ post' = Put([buyer |-> n, depot |-> m]) /\ UNCHANGED <<paid, shipped>>
Ship(m) == /\ post[m] > 0 /\ post' = [post EXCEPT ![m] = @ - 1]
           /\ shipped' = shipped \cup {m.buyer} /\ UNCHANGED paid
Next == (\E n, m \in Node : Pay(n) \/ Order(n, m)) \/ \E m \in DOMAIN post : Ship(m)
Safe == shipped \subseteq paid";
    assert_eq!(
        lemmas(body, "CONSTANT Node = {a, b}"),
        [r"\A n, m \in Node : [buyer |-> n, depot |-> m] \in DOMAIN post => n \in paid"]
    );
}

#[test]
fn the_property_holds_of_what_an_undo_would_leave() {
    let body = r#"CONSTANT Depth
VARIABLES text, mode
Count(s, mark) == Cardinality({i \in DOMAIN s : s[i] = mark})
Nested(s) == Count(s, ")") <= Count(s, "(")
Init == text = <<>> /\ mode = "saved"
Paste(word) == Len(text) + 3 <= Depth /\ text' = text \o word /\ Nested(text') /\ mode' = "pasted"
Undo == mode = "pasted" /\ text' = SubSeq(text, 1, Len(text) - 3) /\ mode' = "saved"
Next == Undo \/ \E word \in [1..3 -> {"(", ")"}] : Paste(word)
Safe == Nested(text)"#;
    let found = general(body, "CONSTANT Depth = 9").definitions;
    assert!(
        found.contains("Nested(SubSeq(text, 1, Len(text) - 3))"),
        "{found}"
    );
}

#[test]
fn each_tag_of_a_tuple_has_a_type_of_its_own() {
    let body = r#"CONSTANT Node
VARIABLE wire
Init == wire = {}
Ask(n) == wire' = wire \cup {<<"ask", n>>}
Reply(n) == <<"ask", n>> \in wire /\ wire' = wire \cup {<<"reply", n, TRUE>>}
Next == \E n \in Node : Ask(n) \/ Reply(n)
Safe == \A n \in Node : <<"reply", n, TRUE>> \in wire => <<"ask", n>> \in wire"#;
    let found = general(body, "CONSTANT Node = {a, b}").definitions;
    let typed = r#"wire \subseteq {"ask"} \X Node \cup {"reply"} \X Node \X BOOLEAN"#;
    assert!(found.contains(typed), "{found}");
}

#[test]
fn a_sum_over_what_a_pointer_has_passed() {
    let body = r"CONSTANT Shelves
VARIABLES stock, next, tally
Shelf == 1..Shelves
RECURSIVE Total(_, _)
Total(S, f) == IF S = {} THEN 0 ELSE LET x == CHOOSE y \in S : TRUE IN f[x] + Total(S \ {x}, f)
TypeOK == stock \in [Shelf -> 0..3] /\ next \in 1..Shelves + 1 /\ tally \in 0..3 * Shelves
Init == stock \in [Shelf -> 0..3] /\ next = 1 /\ tally = 0
Count == next <= Shelves /\ tally' = tally + stock[next] /\ next' = next + 1 /\ UNCHANGED stock
Sell(s) == s >= next /\ stock[s] > 0 /\ stock' = [stock EXCEPT ![s] = @ - 1] /\ UNCHANGED <<next, tally>>
Next == Count \/ \E s \in Shelf : Sell(s)
Safe == next > Shelves => tally = Total(Shelf, stock)";
    let passed = r"tally = Total({i \in Shelf : i < next}, stock)";
    assert_eq!(lemmas(body, "CONSTANT Shelves = 4"), [passed]);
}

#[test]
fn a_field_of_a_record_that_may_be_missing() {
    let body = r"CONSTANTS Worker, Nil
VARIABLES job, issued, done
Init == job = [w \in Worker |-> Nil] /\ issued = 0 /\ done = 0
Take(w) == job[w] = Nil /\ issued < 4 /\ issued' = issued + 1 /\ job' = [job EXCEPT ![w] = [id |-> issued']] /\ UNCHANGED done
Finish(w) == job[w] # Nil /\ done' = job[w].id /\ job' = [job EXCEPT ![w] = Nil] /\ UNCHANGED issued
Next == \E w \in Worker : Take(w) \/ Finish(w)
Safe == done <= issued";
    assert_eq!(
        lemmas(body, "CONSTANTS Worker = {a, b} Nil = Nil"),
        [r"\A w \in Worker : job[w] # Nil => job[w].id <= issued"]
    );
}

#[test]
fn a_field_of_a_record_inside_a_message() {
    let body = r"CONSTANT Node
VARIABLES clock, post, latest
Init == clock = 0 /\ post = {} /\ latest = 0
Tick == clock < 3 /\ clock' = clock + 1 /\ UNCHANGED <<post, latest>>
Stamp == [time |-> clock, late |-> clock > 1]
Send(n) == post' = post \cup {[from |-> n, stamp |-> Stamp]} /\ UNCHANGED <<clock, latest>>
Read(m) == LET stamp == m.stamp IN latest' = stamp.time /\ UNCHANGED <<clock, post>>
Next == Tick \/ (\E n \in Node : Send(n)) \/ \E m \in post : Read(m)
Safe == latest <= clock";
    assert_eq!(
        lemmas(body, "CONSTANT Node = {a, b}"),
        [r"\A m \in post : m.stamp.time <= clock"]
    );
}

#[test]
fn an_equation_for_each_key() {
    let body = r"CONSTANT Lane
VARIABLES entered, inside, left
Count == [Lane -> 0..6]
TypeOK == entered \in Count /\ inside \in Count /\ left \in Count
Init == entered = [l \in Lane |-> 0] /\ inside = entered /\ left = entered
Enter(l) == entered[l] < 6 /\ entered' = [entered EXCEPT ![l] = @ + 1] /\ inside' = [inside EXCEPT ![l] = @ + 1] /\ UNCHANGED left
Leave(l) == inside[l] > 0 /\ inside' = [inside EXCEPT ![l] = @ - 1] /\ left' = [left EXCEPT ![l] = @ + 1] /\ UNCHANGED entered
Next == \E l \in Lane : Enter(l) \/ Leave(l)
Safe == \A l \in Lane : left[l] <= entered[l]";
    assert_eq!(
        lemmas(body, "CONSTANT Lane = {a, b}"),
        [r"\A l \in Lane : inside[l] + left[l] = entered[l]"]
    );
}

#[test]
fn a_clause_of_more_literals_than_the_short_ones_have() {
    let flags = ["a", "b", "c", "d", "e", "f", "g"];
    let all = flags.join(", ");
    let pass = |index: usize| {
        let (from, to) = (flags[index], flags[(index + 1) % flags.len()]);
        let others = flags.iter().filter(|it| ![from, to].contains(it)).copied();
        let others = Vec::from_iter(others).join(", ");
        format!(r"({from} /\ {from}' \in BOOLEAN /\ {to}' = TRUE /\ UNCHANGED <<{others}, alarm>>)")
    };
    let body = format!(
        "VARIABLES {all}, alarm\nInit == a = TRUE /\\ {} /\\ alarm = FALSE\nNext == {} \\/ (~({}) /\\ alarm' = TRUE /\\ UNCHANGED <<{all}>>)\nSafe == ~alarm",
        Vec::from_iter(flags[1..].iter().map(|it| format!("{it} = FALSE"))).join(r" /\ "),
        Vec::from_iter((0..flags.len()).map(pass)).join(r" \/ "),
        "a \\/ IF b THEN TRUE ELSE c \\/ IF d THEN TRUE ELSE e \\/ IF f THEN TRUE ELSE g",
    );
    let options = Options {
        disabled: vec![
            Heuristic::OwnTests,
            Heuristic::Sums,
            Heuristic::Preconditions,
        ],
        ..Options::default()
    };
    let found = invariant(run(&model(&body, ""), options));
    let texts = Vec::from_iter(
        found
            .lemmas
            .iter()
            .filter(|it| it.source == Source::Search)
            .map(|it| &it.tla),
    );
    assert_eq!(texts, [&flags.join(r" \/ ")]);
}

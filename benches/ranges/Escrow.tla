------------------------------- MODULE Escrow -------------------------------
(* The time to prove this shows how the width of a range matters.          *)
EXTENDS Naturals
CONSTANT Price
VARIABLES buyer, held, seller

TypeOK == buyer \in 0..Price /\ held \in 0..Price /\ seller \in 0..Price
Init == buyer = Price /\ held = 0 /\ seller = 0
Deposit == buyer >= 9 /\ buyer' = buyer - 9 /\ held' = held + 9 /\ UNCHANGED seller
Release == held >= 4 /\ held' = held - 4 /\ seller' = seller + 4 /\ UNCHANGED buyer
Refund == buyer' = buyer + held /\ held' = 0 /\ UNCHANGED seller
Next == Deposit \/ Release \/ Refund
NeverOverpaid == seller <= Price
=============================================================================

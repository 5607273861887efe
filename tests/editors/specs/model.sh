#!/bin/sh
# A scripted language model for Commit.tla, which lets a test hold a run half way. Its first reply
# lacks a lemma. Later ones are whole, and wait until the file `go` stands beside this script.
cd "$(dirname "$0")" || exit
cat >/dev/null
last=
if [ -e asked ]; then
    echo $$ >waiting
    tries=0
    until [ -e go ] || [ $((tries += 1)) -gt 3000 ]; do sleep 0.1; done
    last=', {"clause_name": "TallyIsVoted", "clause": "tally \\subseteq votes"}'
fi
touch asked
cat <<'END'
[{"clause_name": "DoneIsDecided", "clause": "\\A n \\in Node : state[n] = \"done\" => decision = \"commit\""},
 {"clause_name": "CommitIsUnanimous", "clause": "decision = \"commit\" => votes = Node"},
 {"clause_name": "VoterWaits", "clause": "\\A n \\in votes : state[n] # \"idle\" /\\ (state[n] = \"undone\" => decision = \"abort\")"}
END
printf '%s]\n' "$last"

#!/usr/bin/env python3
"""Time `tla-induct synth` on every model under some folders, and print a Markdown table.

A model is a module X.tla with X.cfg beside it.

    benches/specs.py examples                       time, lemmas and peak memory
    benches/specs.py examples --tlc tla2tools.jar   beside TLC's model check of the same instance
    benches/specs.py examples --explore --tlc JAR   the same for `explore`, with the memory of each
    benches/specs.py examples --against OLD         beside another build
    benches/specs.py examples --ablate              each heuristic switched off in turn
    benches/specs.py examples --scale Node=3..7     as one set or number grows; or as in Total=10,1000
"""

import argparse
import itertools
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Sequence

ROUNDS = 3


@dataclass
class Run:
    output: str
    seconds: float
    mebibytes: float
    finished: bool


@dataclass
class Result:
    verdict: str
    lemmas: int
    run: Run

    @property
    def is_solved(self) -> bool:
        return self.verdict in ("inductive", "holds", "unsafe")


def measure(command: Sequence[str], folder: Path, limit: float) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        timer.cancel()
        output.seek(0)
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Run(output.read(), seconds, usage.ru_maxrss / unit, not os.WIFSIGNALED(status))


def synthesize(args: argparse.Namespace, spec: Path, *flags: str, program: Path | None = None) -> Result:
    verb = "explore" if args.explore else "synth"
    command = [str(program or args.bin), verb, spec.name, "--json", "--timeout", str(args.timeout), *flags]
    run = measure(command, spec.parent, args.timeout + 10)
    try:
        answer = json.loads(run.output)
    except ValueError:
        answer = {}
    clauses = answer.get("clauses", [])
    verdict = answer.get("verdict", "error")
    if verdict == "inductive" and any(clause["source"] == "exact" for clause in clauses):
        verdict = "exact"
    return Result(verdict, len(clauses), run)


def model_check(args: argparse.Namespace, spec: Path) -> Run:
    with tempfile.TemporaryDirectory() as work:
        command = ["java", "-XX:+UseParallelGC", f"-Djava.io.tmpdir={work}", "-cp", str(args.tlc.resolve()),
                   "tlc2.TLC", "-deadlock", "-workers", "auto", "-metadir", work, spec.name]
        run = measure(command, spec.parent, args.timeout)
    if run.finished and not re.search("No error has been found|is violated", run.output):
        sys.exit(f"TLC did not check {spec}: {run.output[-300:]}")
    return run


def row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    row(titles)
    row("---" for _ in titles)


def label(spec: Path, specs: Sequence[Path]) -> str:
    is_alone = sum(other.parent == spec.parent for other in specs) == 1
    return spec.parent.name if is_alone else spec.stem


def compare(args: argparse.Namespace, specs: Sequence[Path]) -> None:
    header("model", "verdict", "lemmas", "seconds", "MiB", *(["TLC seconds", "ratio", "TLC MiB"] if args.tlc else []))
    results, ratios = [], []
    for spec in specs:
        result = synthesize(args, spec)
        results.append(result)
        cells = [label(spec, specs), result.verdict, result.lemmas, f"{result.run.seconds:.2f}",
                 f"{result.run.mebibytes:.0f}"]
        if args.tlc:
            tlc = model_check(args, spec)
            ratios.append(tlc.seconds / result.run.seconds)
            over = "" if tlc.finished else "over "
            cells += [f"{over}{tlc.seconds:.1f}", f"{over}{ratios[-1]:.1f}", f"{tlc.mebibytes:.0f}"]
        row(cells)
    print(f"\n{sum(result.is_solved for result in results)} of {len(results)} solved, "
          f"{sum(result.lemmas for result in results)} lemmas, "
          f"{sum(result.run.seconds for result in results):.1f} s"
          + (f", {statistics.geometric_mean(ratios):.0f} times TLC's speed (geometric mean)" if ratios else ""))


def against(args: argparse.Namespace, specs: Sequence[Path]) -> None:
    """The two builds take turns, so that a busy machine slows both alike."""
    header("model", "seconds", "other build", "ratio")
    ours, theirs = [], []
    for spec in specs:
        rounds = [[synthesize(args, spec, program=program) for program in (args.bin, args.against.resolve())]
                  for _ in range(ROUNDS)]
        if not all(result.is_solved for results in rounds for result in results):
            row([label(spec, specs), *(result.verdict for result in rounds[0]), ""])
            continue
        for times, results in zip((ours, theirs), zip(*rounds)):
            times.append(statistics.median(result.run.seconds for result in results))
        row([label(spec, specs), f"{ours[-1]:.2f}", f"{theirs[-1]:.2f}", f"{ours[-1] / theirs[-1]:.2f}"])
    print(f"\n{sum(ours):.1f} s against {sum(theirs):.1f} s, on the {len(ours)} that both solve")


def heuristics(args: argparse.Namespace) -> list[str]:
    """The program lists them when it is given an unknown one."""
    refusal = subprocess.run([str(args.bin), "synth", "--disable", "?"], capture_output=True, text=True, check=False)
    names = re.search(r"[a-z-]+(, [a-z-]+){3,}", refusal.stderr)
    if not names:
        sys.exit(f"{args.bin} did not list its heuristics: {refusal.stderr}")
    return names[0].split(", ")


def ablate(args: argparse.Namespace, specs: Sequence[Path]) -> None:
    header("switched off", "solved", "lemmas", "total seconds", "time ratio (geometric mean)")
    baseline = [synthesize(args, spec) for spec in specs]
    for name in ["nothing", *heuristics(args)]:
        results = baseline if name == "nothing" else [synthesize(args, spec, "--disable", name) for spec in specs]
        ratio = statistics.geometric_mean(a.run.seconds / b.run.seconds for a, b in zip(results, baseline))
        row([name, sum(result.is_solved for result in results),
             sum(result.lemmas for result in results if result.is_solved),
             f"{sum(result.run.seconds for result in results):.1f}", f"{ratio:.2f}"])


def resized(config: str, name: str, size: int) -> str:
    """The configuration with `name` of that size, and each set of its subsets made the majorities."""
    found = re.search(rf"\b{re.escape(name)}\s*=\s*(\{{[^{{}}]*\}}|\d+)", config)
    if not found:
        sys.exit(f"a configuration gives `{name}` no number or set")
    if found[1].isdigit():
        return config[:found.start(1)] + str(size) + config[found.end(1):]
    old = set(re.findall(r"\w+", found[1]))
    members = [f"{name.lower()}{index}" for index in range(1, size + 1)]
    value = "{" + ", ".join(members) + "}"
    majorities = ", ".join("{" + ", ".join(group) + "}" for group in itertools.combinations(members, size // 2 + 1))

    def rebuilt(family: re.Match[str]) -> str:
        return "{" + majorities + "}" if set(re.findall(r"\w+", family[0])) <= old else family[0]

    return re.sub(r"\{\s*\{.*?\}\s*\}", rebuilt, config[:found.start(1)] + value + config[found.end(1):], flags=re.S)


def scale(args: argparse.Namespace, specs: Sequence[Path]) -> None:
    wanted = re.fullmatch(r"(\w+)=(?:(\d+)\.\.(\d+)|(\d+(?:,\d+)*))", args.scale)
    if not wanted:
        sys.exit("--scale takes the form Node=3..7 or Total=10,1000")
    sizes = list(map(int, wanted[4].split(",")) if wanted[4] else range(int(wanted[2]), int(wanted[3]) + 1))
    header("model", *map(str, sizes))
    for spec in specs:
        cells = [label(spec, specs)]
        for size in sizes:
            with tempfile.NamedTemporaryFile("w", suffix=".cfg") as config:
                config.write(resized(spec.with_suffix(".cfg").read_text(), wanted[1], size))
                config.flush()
                result = synthesize(args, spec, "--config", config.name)
            cells.append(f"{result.run.seconds:.2f}" if result.is_solved else result.verdict)
        row(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--bin", type=Path, default=Path(__file__).parent.parent / "target/release/tla-induct")
    parser.add_argument("--timeout", type=int, default=120, help="seconds for each run")
    parser.add_argument("--explore", action="store_true", help="time `explore` in place of `synth`")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--tlc", type=Path, metavar="JAR")
    mode.add_argument("--against", type=Path, metavar="PROGRAM")
    mode.add_argument("--ablate", action="store_true")
    mode.add_argument("--scale", metavar="NAME=SIZES")
    args = parser.parse_args()
    args.bin = args.bin.resolve()
    if not args.bin.exists():
        sys.exit(f"{args.bin} is missing; run `cargo build --release`")
    specs = [spec for folder in args.folders for spec in sorted(folder.rglob("*.tla")) if spec.with_suffix(".cfg").exists()]
    if not specs:
        sys.exit("found no X.tla with an X.cfg beside it")
    (ablate if args.ablate else scale if args.scale else against if args.against else compare)(args, specs)


if __name__ == "__main__":
    main()

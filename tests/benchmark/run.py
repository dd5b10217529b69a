"""The benchmark. It writes docs/benchmark.json, from which the page on speed is made.

    python tests/benchmark/run.py [--python PYTHON_3.12]

Each figure is the median of three fresh processes, or one run where that took over 10 s. delierium is installed in an
environment of its own. Needs Linux or macOS.
"""

import argparse
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROBLEMS, LIMIT = ROOT / "problems", 180
OCSYM = [sys.executable, "-m", "ocsym"]
FLOOR = [sys.executable, "-c", "import sympy, lark, flint"]
SIZES = [2, 3, 4, 6, 8, 11, 15, 20]
FAMILIES = {
    "integrator chain": "L := u^2/2; phi := [seq(x[i], i = 2..n), u];",
    "oscillator": "L := add(x[i]'^2 - w^2*x[i]^2, i = 1..n)/2;",
    "Toda lattice": "L := add(x[i]'^2, i = 1..n)/2 - add(exp(x[i] - x[i+1]), i = 1..n-1);",
}
PEERS = "mechanics/free_particle mechanics/harmonic_oscillator control/double_integrator mechanics/kepler"
PEERS += " geometry/heisenberg geometry/engel geometry/cartan geometry/nilpotent_2358"
SETTLED = [("geometry/cartan", 4), ("geometry/nilpotent_2358", 4), ("geometry/nilpotent_2358", 6)]
PLAIN = Path(__file__).with_name("plain_casadi.py")
INSIDE = """import json, sys, time, ocsym
problem = ocsym.parse(sys.stdin.read())
start = time.perf_counter()
found = ocsym.analyze(problem).completeness.found
print(json.dumps({"seconds": time.perf_counter() - start, "found": found}))"""


def once(command, stdin=""):
    """Seconds, peak megabytes and output of one process; no output if it was stopped at the limit."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdin=-1, stdout=-1, stderr=subprocess.DEVNULL, text=True)
    (timer := threading.Timer(LIMIT, process.kill)).start()
    process.stdin.write(stdin)
    process.stdin.close()
    out = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    timer.cancel()
    process.returncode, seconds = status, time.perf_counter() - start
    if status and seconds < LIMIT:
        sys.exit(f"failed: {command}")
    return seconds, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10), out


def runs(command, stdin=""):
    first = once(command, stdin)
    return [first] if first[0] > 10 else [first, once(command, stdin), once(command, stdin)]


def whole(command, stdin=""):
    """Of a whole process, with the completeness of its report if it gives one."""
    own = runs(command, stdin)
    seconds, megabytes, out = sorted(own)[len(own) // 2]
    row = {"seconds": round(seconds, 3), "megabytes": round(megabytes)}
    if "json" in command and not out:
        row["settled"] = False  # It was stopped at the limit.
    elif "json" in command:
        row |= {key: json.loads(out)["completeness"][key] for key in ("found", "bound")}
        if searches := json.loads(out).get("searches"):
            row["settled"] = all(search["complete"] for search in searches)
    print(*command[3:], stdin[:60], row, file=sys.stderr)
    return row


def inside(command, stdin=""):
    """As a process measures itself, without its start-up."""
    own = sorted((json.loads(out) for _, _, out in runs(command, stdin) if out), key=lambda row: row["seconds"])
    return {key: round(value, 4) for key, value in own[len(own) // 2].items()} if own else None


def against_casadi(path):
    """`solve` beside a plain script, on the first mesh that is as accurate, and on the first that is roughly so."""
    ours = [*OCSYM, "solve", path, "--format", "json"]
    solution, loose = json.loads(once(ours)[2]), float(re.search(r"within (\S+)", path.read_text())[1])
    row = {"ocsym": whole(ours) | {"error": solution["error"]}}
    for intervals in (25 * 2**k for k in range(12)):
        plain = [sys.executable, PLAIN, path.stem, str(intervals)]
        seconds, _, out = once(plain)
        error = abs(float(out) - solution["objective"])
        is_last = error <= 2 * solution["error"] or seconds > 10
        for key, is_reached in (("loose", error <= loose), ("same", is_last)):
            if key not in row and is_reached:
                row[key] = whole(plain) | {"error": error, "intervals": intervals}
        if is_last:
            break
    return row


def hardware():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    name = model[1] if model else platform.machine()
    return f"{name}, {cores} cores, {platform.system()}, Python {platform.python_version()}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", default="python3.12", help="for delierium")
    args = parser.parse_args()
    result = {
        "hardware": hardware(),
        "limit": LIMIT,
        **{key: {} for key in ("analyze", "worksheets", "hidden", "solve", "classify")},
    }
    floors = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([args.python, "-m", "venv", folder], check=True)
        subprocess.run([peer := f"{folder}/bin/python", "-m", "pip", "install", "-q", "delierium==2.6.*"], check=True)
        for path in sorted(PROBLEMS.glob("*/*.ocp")):
            name, text = f"{path.parent.name}/{path.stem}", path.read_text(encoding="utf-8")
            floors.append(once(FLOOR)[0])  # Beside each problem, so that a change in the machine's speed meets both.
            if path.parent.name == "paper":
                result["worksheets"][name] = whole([*OCSYM, "run", path])
                continue
            result["analyze"][name] = whole([*OCSYM, "analyze", path, "--format", "json"])
            if degree := re.search(r"# hidden: .* (\d+)", text):
                result["hidden"][name] = whole(
                    [*OCSYM, "analyze", path, "--degree", degree[1], "--timeout", str(LIMIT), "--format", "json"]
                ) | {"degree": int(degree[1])}
            if "# cases:" in text:
                degree = re.search(r"# cases: .*degree (\d)", text)
                result["classify"][name] = whole([*OCSYM, "classify", path, "--degree", degree[1] if degree else "1"])
            if "# objective:" in text:
                result["solve"][name] = whole([*OCSYM, "solve", path])
        result["floor"] = round(statistics.median(floors), 3)
        result["settled"] = [
            whole(
                [
                    *OCSYM,
                    "analyze",
                    PROBLEMS / f"{name}.ocp",
                    "--degree",
                    str(k),
                    "--timeout",
                    str(LIMIT),
                    "--format",
                    "json",
                ]
            )
            | {"name": name, "degree": k}
            for name, k in SETTLED
        ]
        result["casadi"] = {path.stem: against_casadi(path) for path in sorted(PLAIN.parent.glob("constrained/*.ocp"))}
        result["help"] = whole([*OCSYM, "--help"])
        texts = {name: (PROBLEMS / f"{name}.ocp").read_text(encoding="utf-8") for name in PEERS.split()}
        result["classes"] = {
            name: {
                f"D{k}": whole([*OCSYM, "run", "-"], f"{texts[f'geometry/{name}']} Symmetry(dep=D{k});")
                for k in (1, 2, 3, 4)
            }
            for name in ("heisenberg", "cartan", "nilpotent_2358")
        }
        result["growth"] = {
            name: {n: whole([*OCSYM, "analyze", "-", "--format", "json"], f"n := {n}: {text}") for n in SIZES}
            for name, text in FAMILIES.items()
        }
        result["peer"] = {
            name: {
                "ocsym": inside([sys.executable, "-c", INSIDE], text),
                "delierium": inside([peer, Path(__file__).with_name("peer.py"), name]),
            }
            for name, text in texts.items()
        }
    rows = re.sub(r"\{[^{}]*\}", lambda row: " ".join(row[0].split()), json.dumps(result, indent=1))
    (ROOT / "docs" / "benchmark.json").write_text(rows + "\n")


if __name__ == "__main__":
    main()

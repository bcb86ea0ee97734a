"""Q#, which Microsoft's compiler turns into QIR. That runs in a process of its own, with its telemetry off."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError, LimitError
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qasm.tokens import line_at
from edpc.circuits.readers.qasm.values import as_real, input_value
from edpc.circuits.readers.qir.program import Program
from edpc.circuits.readers.qir.reader import from_program

_GATES_A_SECOND = 500_000  # of the limit, for each second that the compiler may take
_FEWEST_SECONDS = 30
# The first profile keeps loops and functions. The second unrolls them, and so takes a few programs more.
_COMPILE = """
import json, sys
import qdk
source, entry, project = json.load(sys.stdin)
found = {}
for profile in (qdk.TargetProfile.Adaptive, qdk.TargetProfile.Adaptive_RIF):
    try:
        context = qdk.Context(target_profile=profile, project_root=project)
        if not project:
            context.eval(source, save_events=True)
        found = {"qir": str(context.compile(entry))}
        break
    except BaseException as error:
        found.setdefault("error", str(error))
print("\\n" + json.dumps(found))
"""
_NOT_CODE = re.compile(r'//.*|"(?:\\.|[^"\\])*"')
_MARK = re.compile(r"@EntryPoint\(\s*\w*\s*\)")  # which may name another profile, and allows no parameters
_CALLABLE = re.compile(r"(@EntryPoint\b[^{};]*?)?\b(operation|function)\s+(\w+)\s*\(([^{]*)\)\s*:")
_NAMESPACE = re.compile(r"\bnamespace\s+([\w.]+)")
_PARAMETER = re.compile(r"(\w+)\s*:\s*([\w\[\]]+)")
_CAUSE = re.compile(r"^\s*(?:x|×|`->|╰─▶|\|->|├─▶) (.*)", re.MULTILINE)
_PLACE = re.compile(r"\[(line_0|[^\]\n]*\.qs):(\d+):\d+\]")
_HELP = re.compile(r"help: (.*?)(?:\n\n|\Z)", re.DOTALL)


def parse_qsharp(text: str, limits: CircuitLimits, path: Path | None = None) -> Circuit:
    """A file in the `src` of a project is compiled with the rest of that project."""
    draft, code = Draft(limits), _NOT_CODE.sub(_blanked, text)
    root = next((each.parent for each in path.resolve().parents if each.name == "src"), None) if path else None
    project = root if root and (root / "qsharp.json").is_file() else None
    namespace = ".".join(path.resolve().relative_to(project / "src").with_suffix("").parts) if path and project else ""
    others = [each.read_text(errors="replace") for each in (project / "src").rglob("*.qs")] if project else []
    everything = "\n".join([code, *(_NOT_CODE.sub(_blanked, each) for each in others)])
    if found := re.search(r"\bAccountForEstimates\s*\(", everything):
        raise CircuitError(
            "AccountForEstimates stands for gates that the program does not have, so they cannot be scheduled; "
            "write them out",
            line_at(code, found.start()) if found.start() < len(code) else None,
        )
    if re.search(r"\b(Begin)?RepeatEstimates\s*\(", everything):
        draft.notice("RepeatEstimates repeats nothing when a program is run, so its gates count once; write a loop")
    program = Program(_compiled(_MARK.sub(_blanked, text), _entry(code, namespace, draft), project, path, limits))
    has_own_and = re.search(r"\boperation\s+AND\b", everything)
    return from_program(program, draft, () if has_own_and else ("AND",), shows_results=False)


def _blanked(found: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", found[0])


def _entry(code: str, namespace: str, draft: Draft) -> str:
    """The call of the entry point, with the values that the user gave for its parameters."""
    every = list(_CALLABLE.finditer(code))
    operations = [each for each in every if each[2] == "operation"]
    found = [each for each in every if each[1]] or [each for each in every if each[3] == "Main"] or operations
    if len(found) != 1:
        raise CircuitError("this has no single entry point; name one operation Main, or mark it with @EntryPoint()")
    (entry,) = found
    namespace = (_NAMESPACE.findall(code, 0, entry.start(3)) or [namespace])[-1]
    parameters = _PARAMETER.findall(entry[4])
    if any("Qubit" in kind for _, kind in parameters):
        raise CircuitError(
            f"{entry[3]} takes qubits; add an operation Main that allocates them and calls it",
            line_at(code, entry.start(3)),
        )
    arguments = ", ".join(_argument(name, kind, draft) for name, kind in parameters)
    return f"{namespace}{'.' * bool(namespace)}{entry[3]}({arguments})"


def _argument(name: str, kind: str, draft: Draft) -> str:
    if kind == "Double":
        return repr(as_real(input_value(draft, name)))
    text = draft.input(name).replace("{", "[").replace("}", "]")
    return text.lower() if kind.startswith("Bool") else text + "L" * (kind == "BigInt" and not text.endswith("L"))


def _compiled(text: str, entry: str, project: Path | None, path: Path | None, limits: CircuitLimits) -> str:
    seconds = max(limits.gates // _GATES_A_SECOND, _FEWEST_SECONDS)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _COMPILE],
            input=json.dumps([text, entry, project and str(project)]).encode(),
            capture_output=True,
            env=os.environ | {"QDK_PYTHON_TELEMETRY": "none", "QSHARP_PYTHON_TELEMETRY": "none"},
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise LimitError(
            f"the Q# compiler takes more than the limit of {seconds:,} seconds; "
            "if the program does end, raise the limit with --max-gates"
        ) from None
    if done.returncode:
        last = " ".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])[:200]
        raise CircuitError(f"the Q# compiler has stopped, as it does on a recursion without end: {last}".rstrip(": "))
    answer = json.loads(done.stdout.splitlines()[-1])
    if "qir" in answer:
        return answer["qir"]
    raise _refusal(answer["error"], path)


def _refusal(report: str, path: Path | None) -> CircuitError:
    """The first fault of the compiler's report, in one line."""
    first = re.split(r"\n(?=Q[ds][kc]\.)", report.strip())[0]
    causes, advice = _CAUSE.findall(first) or first.splitlines()[:1], _HELP.findall(first)[:1]
    message = " ".join(f"the Q# compiler says: {'; '.join([': '.join(causes), *advice])}".split())[:400]
    if not (place := _PLACE.search(first)):
        return CircuitError(message)
    if place[1] == "line_0" or (path and Path(place[1]) == path.resolve()):
        return CircuitError(message, int(place[2]))
    return CircuitError(f"{message} (in {place[1].rpartition(':')[2]}, line {place[2]})")

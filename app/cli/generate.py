"""`edpc generate`: circuits for benchmarks and experiments."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from edpc.api.limits import Limits
from edpc.cli.options import Json, Seed, output_option
from edpc.cli.output import show
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM, written_whole

if TYPE_CHECKING:
    from edpc.circuits.circuit import Circuit

_SHAPES = {
    "random-cnots": ("qubits", "layers", "density"),
    "rotations": ("qubits", "layers", "density"),
    "adder": ("qubits", "bits"),
    "half-cknot": ("qubits", "controls"),
    "gidney-adder": ("bits", "copies", "toffolis"),
    "lookup": ("bits", "width", "toffolis"),
    "ising": ("side", "steps"),
    "qft": ("qubits",),
}
_DEFAULT_QUBITS = 16


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(_SHAPES)}.")],
    limits: Limits,
    output: Annotated[str, output_option("The OpenQASM file. Default: standard output.")] = STANDARD_STREAM,
    qubits: Annotated[
        int | None, typer.Option(metavar="N", help="How many qubits; for adder and half-cknot, at most. Default 16.")
    ] = None,
    layers: Annotated[int | None, typer.Option(metavar="N", help="How many layers of gates. Default 1.")] = None,
    density: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of the qubits in each layer. Default 1.")
    ] = None,
    bits: Annotated[
        int | None, typer.Option(metavar="N", help="The bits of each number in an adder, or of a lookup's address.")
    ] = None,
    controls: Annotated[int | None, typer.Option(metavar="K", help="half-cknot: how many controls.")] = None,
    copies: Annotated[int | None, typer.Option(metavar="N", help="gidney-adder: how many side by side.")] = None,
    width: Annotated[int | None, typer.Option(metavar="N", help="lookup: the bits of each entry. Default 8.")] = None,
    toffolis: Annotated[
        bool, typer.Option("--toffolis", help="gidney-adder, lookup: do and undo each AND by a Toffoli.")
    ] = False,
    side: Annotated[int | None, typer.Option(metavar="N", help="ising: the lattice's side. Default 4.")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="ising: the Trotter steps. Default 10.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write a circuit of a standard family.

    - **random-cnots**: layers of CNOTs on disjoint random pairs.
    - **rotations**: layers of T gates, about Z and X in turn.
    - **adder**: a ripple-carry adder of Toffoli gates, on 2 bits + 2 qubits.
    - **half-cknot**: a binary tree of four-T logical ANDs with no uncomputation, on 2 controls − 1 qubits.
    - **gidney-adder**: an adder modulo 2^bits whose four-T ANDs are undone by measurement. Default 8 bits.
    - **lookup**: a controlled lookup in a random table, by unary iteration with the same ANDs. Default 4 bits.
    - **ising**: Trotter steps of the Ising model on a square lattice, as a loop in OpenQASM 3.
    - **qft**: the quantum Fourier transform.
    """
    from edpc.circuits.errors import CircuitError

    if as_json and output == STANDARD_STREAM:
        raise InputError("--json and the circuit both need standard output; give -o a file")
    given = {"qubits": qubits, "layers": layers, "density": density, "bits": bits, "controls": controls}
    given |= {"copies": copies, "width": width, "toffolis": toffolis or None, "side": side, "steps": steps}
    try:
        sizes = {name: size for name, size in given.items() if size is not None}
        lines, circuit = _generated(kind.lower(), sizes, seed, limits)
    except CircuitError as error:
        raise InputError(error.message) from None
    with written_whole(output) as file:
        file.writelines(f"{line}\n".encode() for line in lines)
    if output != STANDARD_STREAM:
        counts = {"qubits": circuit.qubits, "gates": circuit.gate_count, "t_count": circuit.t_count}
        text = "Wrote {output}: {qubits:,} qubits, {gates:,} gates, {t_count:,} T.".format(output=output, **counts)
        show(text, {"output": output, **counts}, as_json)


def _generated(kind: str, sizes: dict, seed: int, limits: Limits) -> tuple[Iterable[str], "Circuit"]:
    from edpc.api.reading import read_circuit
    from edpc.circuits import algorithms
    from edpc.circuits.qasm_writer import qasm_lines

    if kind not in _SHAPES:
        raise InputError(f"there is no kind of circuit {kind!r}; choose one of {', '.join(_SHAPES)}")
    if unused := [name for name in sizes if name not in _SHAPES[kind]]:
        raise InputError(f"{kind} has no --{unused[0]}; it takes --{', --'.join(_SHAPES[kind])}")
    writers: dict[str, Callable[..., list[str]]] = {
        "gidney-adder": algorithms.gidney_adder,
        "lookup": partial(algorithms.lookup, seed=seed),
        "ising": algorithms.ising,
        "qft": partial(algorithms.fourier_transform, qubits=_DEFAULT_QUBITS),
    }
    if kind in writers:
        lines = writers[kind](**sizes, limits=limits)
        return lines, read_circuit("\n".join(lines), limits=replace(limits, unroll_below=0))
    circuit = _circuit(kind, sizes, seed, limits)
    return qasm_lines(circuit), circuit


def _circuit(kind: str, sizes: dict, seed: int, limits: Limits) -> "Circuit":
    from edpc.circuits import generators

    if kind in ("adder", "half-cknot") and len(sizes) > 1:
        raise InputError(f"--{' and --'.join(sizes)} both set the size; give one")
    qubits = sizes.pop("qubits", _DEFAULT_QUBITS)
    if kind == "adder":
        return generators.adder(sizes.get("bits", (qubits - 2) // 2), limits=limits)
    if kind == "half-cknot":
        return generators.half_cknot(sizes.get("controls", (qubits + 1) // 2), limits=limits)
    layered = generators.rotations if kind == "rotations" else generators.random_cnots
    return layered(qubits, **sizes, seed=seed, limits=limits)

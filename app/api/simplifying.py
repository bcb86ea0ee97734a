"""The compiler's passes alone, with no routing, and circuits as text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from edpc.api import stages
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.settings import Sampling, compiler_options
from edpc.circuits.qasm_writer import qasm_lines
from edpc.support.progress import log

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource
    from edpc.circuits.circuit import Circuit


def simplify(
    circuit: CircuitSource,
    *,
    optimize: bool | None = None,
    epsilon: float | None = None,
    synthesis: str | None = None,
    ccz: bool | None = None,
    seed: int = 0,
    odds: Mapping[int | str, float] | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Circuit:
    """The circuit as the router would get it: decomposed, synthesized to Clifford+T, and simplified.

    Args:
        circuit: A path, the text of a file, or any object that `read_circuit` takes.
        optimize: With False, gates are only decomposed and synthesized.
        epsilon: The error allowed in synthesized angles, for the whole circuit.
        synthesis: `"single"`, `"mixed"` or `"fallback"`. Mixtures are drawn once, so a loop gets single sequences.
        ccz: Keep each Toffoli in one piece.
        seed: The same seed gives the same result.
        odds: The probabilities of bits, as for `run`. They decide how often a rotation in a `while` is counted.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.

    Returns:
        A circuit with the T count of a compilation with these options, in which each qubit ends on its own wire. Its
        `notices` give the error of any synthesis, and `to_qasm` gives its text.

    Example:
        >>> simplified = edpc.simplify("OPENQASM 2.0; qreg q[2]; t q[0]; cx q[0], q[1]; t q[0];")
        >>> simplified.t_count, simplified.gate_count
        (0, 2)
        >>> edpc.run(edpc.to_qasm(simplified), optimize=False).verified
        True
    """
    given = {"optimize": optimize, "epsilon": epsilon, "synthesis": synthesis, "ccz": ccz}
    return simplified(circuit, given, seed, odds, limits.with_inputs(inputs))[1]


def to_qasm(circuit: CircuitSource) -> str:
    """A circuit as OpenQASM 2 where that can express it, and otherwise as OpenQASM 3.

    Args:
        circuit: The result of `simplify`, or anything that `read_circuit` takes.

    Returns:
        The text, in the compiler's gates. Qubits and bits keep their order, and the circuit's notices are comments.

    Example:
        >>> edpc.to_qasm("OPENQASM 3; qubit[2] q; ctrl @ x q[0], q[1];").splitlines()[2:]
        ['qreg q[2];', 'cx q[0],q[1];']
    """
    return "".join(f"{line}\n" for line in qasm_lines(stages.circuit_of(circuit, DEFAULT_LIMITS, {})))


def simplified(
    source: CircuitSource, given: dict[str, Any], seed: int, odds: Mapping[int | str, float] | None, limits: Limits
) -> tuple[Circuit, Circuit, float]:
    """The circuit as it was read, as it is once simplified, and the error of synthesis between the two."""
    from edpc.api.iterations import fitted
    from edpc.compiler.driver import simplified_circuit

    options, original = compiler_options(given, seed, limits), stages.circuit_of(source, limits, {})
    log.info("simplifying %s gates", f"{original.gate_count:,}")
    with stages.blamed_on(source):
        planned = fitted(original, options, Sampling(seed=seed, odds=odds))
        ready = simplified_circuit(planned, options)
    in_loops = zip(ready.derivation.loop_errors, planned.expected_iterations, strict=False)
    error = ready.error + sum(each * max(iterations - 1, 0) for each, iterations in in_loops)
    notices = original.notices
    if error:
        scope = " on average over the draws of its mixtures" * bool(ready.derivation.angles)
        scope += ", with sampled iterations for its loops on bits" * bool(planned.expected_iterations)
        notices += (f"synthesis left an error of {error:.2g}{scope}; a run of this circuit does not count it",)
    if options.synthesis != "single" and original.angles and original.loops:
        notices += (
            "OpenQASM has no coin, so an angle in a rolled loop has a single sequence, in more T than in a run",
        )
    return original, replace(ready.circuit, reread=None, notices=notices, expected_iterations=()), error

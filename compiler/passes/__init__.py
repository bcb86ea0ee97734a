"""From a circuit to an equal one that is cheaper to run, by changes that the verifier can follow or check.

`synthesis` comes first, for every strategy. It brings the circuit into Clifford+T:

- `merging`: Adds up rotations by arbitrary angles about the same Pauli axis.
- `ands`: Computes an AND onto a qubit of known value with four T or a CCZ state, and uncomputes it by a measurement.
- `approximation`: Chooses a Clifford+T sequence for each angle that remains, among the `candidates` from `gridsynth`.

`simplify` then runs these on each basic block that is to be routed:

- `cancel`: Moves Hadamards and Paulis to the end, so that H·T·H becomes an X rotation. Cancels CNOT pairs across
  gates that commute with them. Turns two opposite CNOTs into one and a renaming, so a SWAP costs nothing and a qubit
  may end on another's site.
- `fold`: Merges rotations about the same Pauli axis, however many CNOTs lie between them. A Toffoli counts as its
  seven rotations, with the overall sign that merges best.
- `order`: Orders commuting gates, whole Toffolis included, so that many can run at once.
- `hadamards`: Puts back the Hadamards that CNOTs need. A CNOT may run reversed, with both qubits in the other basis;
  the choice saves the most where the circuit has the least slack.
- `networks`: Writes each Toffoli with the network of at most six CNOTs that best suits when its qubits are free and
  needed.
"""

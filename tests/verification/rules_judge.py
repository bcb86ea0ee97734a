"""The format's rules, slowly and plainly, from the words of a file. It shares nothing with the verifier."""

import itertools

import networkx as nx

STEPS = {"MZZ": 1, "MXX": 1, "MOVE": 1, "BELL_PREP": 1, "BELL_MEASURE": 1, "MERGE": 1, "H": 3}
ROTATIONS = {"S", "S_DAG", "SX", "SX_DAG", "T", "T_DAG", "TX", "TX_DAG", "CCZ"}
RECORDS = {"MEASURE_Z": "Z", "MEASURE_X": "X", "MZZ": "Z", "MXX": "X", "BELL_MEASURE": "XZ"}
FLIPPED_BY = {"X": "Z", "Z": "X", "Y": "XZ"}
WAITS = {"T": "X", "T_DAG": "X", "CCZ": "X", "TX": "Z", "TX_DAG": "Z"}


class Broken(Exception):
    pass


def need(condition, rule):
    if not condition:
        raise Broken(rule)


def unrolled(lines):
    """The lines with each REPEAT unrolled, and each CALL written out."""
    levels, defined = [[]], {}
    for words in map(str.split, lines):
        if words[0] in ("REPEAT", "DEFINE"):
            levels.append([words])
        elif words[1:2] == ["CALL"]:
            levels[-1] += put_off(defined[words[2]], int(words[0]))
        elif words[0] == "DONE" and levels[-1][0][0] == "DEFINE":
            (_, name), *defined[name] = levels.pop()
        elif words[0] == "DONE":
            (_, count, _, period), *body = levels.pop()
            for number in range(int(count)):
                levels[-1] += put_off(body, number * int(period))
        else:
            levels[-1].append(words)
    return [" ".join(words) for words in levels[0]]


def put_off(body, steps):
    in_when = False
    for first, *rest in body:
        yield [str(int(first) + steps) if first.isdigit() and not in_when else first, *rest]
        in_when = rest[:1] == ["WHEN"] or (in_when and first != "END")


def broken_rule(text):
    """The name of a rule that the text breaks, or None."""
    try:
        Judge().read(unrolled(line for line in text.splitlines() if line.strip()))
    except Broken as broken:
        return broken.args[0]
    return None


def patch(word):
    return tuple(map(int, word.rpartition(":")[2].split(",")))


class Judge:
    """What a frame, a record or a bit waits for is kept as a set of operations."""

    def __init__(self):
        self.grid, self.rows, self.assumed, self.outputs = {}, 0, set(), set()
        self.holding, self.lifetimes, self.turns = {}, [], set()
        self.known, self.last, self.records, self.guard = {}, {}, [], frozenset()
        self.is_chip, self.makers, self.exits, self.named = False, {}, {}, []
        self.graph = nx.DiGraph()
        self.graph.add_node("input", start=0, end=0)

    def read(self, lines):
        listed = enumerate(map(str.split, lines))
        for number, (first, *rest) in listed:
            if rest[:1] == ["WHEN"]:
                block = itertools.takewhile(lambda words: words != ["END"], (words for _, words in listed))
                self.when(number, int(first), rest[1:], list(block))
            elif first.isdigit():
                self.operation(number, int(first), rest[0], rest[1:])
            else:
                self.statement(first, rest)
        need(None not in self.makers.values(), "geometry")
        need(self.outputs == set(self.holding), "state")
        lifetimes = sorted(self.lifetimes, key=lambda each: (each["patch"], each["start"], each["end"]))
        for one, other in itertools.pairwise(lifetimes):
            if one["patch"] == other["patch"]:
                need(one["end"] <= other["start"], "overlap")
                self.graph.add_edge(one["closer"], other["opener"])
        need(nx.is_directed_acyclic_graph(self.graph), "order")

    def when(self, number, start, tests, block):
        """Inside, it is a schedule of its own. From outside, it is one operation on all that it names."""
        inner, earlier = Judge(), len(self.records)
        for name in ("grid", "rows", "assumed", "is_chip", "makers", "exits"):
            setattr(inner, name, getattr(self, name))
        inner.records, inner.outputs = [frozenset()] * earlier, set(self.holding)
        for place in self.holding:
            inner.fill(place, "input", 0)
        inner.read(map(" ".join, block))
        self.graph.add_node(number, start=start, end=start)
        self.wait(number, frozenset().union(*(self.known.get(("bit", word[:-2]), ()) for word in tests)), "causality")
        self.wait(number, frozenset().union(*(self.records[at] for at in inner.named if at < earlier)), "causality")
        patches = {patch(word) for words in block for word in words if "," in word} & set(self.grid)
        for place in patches | {each["patch"] for each in inner.lifetimes if each["opener"] != "input"}:
            if place in self.holding:
                self.wait(number, self.last[place], "order")
                self.wait(number, self.frames("XZ", place), "causality")
                self.last[place] = {number}
                self.known["X", place] = self.known["Z", place] = frozenset({number})
            else:
                self.fill(place, number, start)
                self.empty(place, number, start)
        self.records += [frozenset({number})] * (len(inner.records) - earlier)
        self.known |= {("bit", words[1]): frozenset({number}) for words in block if words[0] == "BIT"}

    def statement(self, name, words):
        if name == "COIN":
            self.records.append(frozenset())
        elif name == "ASSUME":
            self.assumed.add(words[0])
        elif name == "CHIP":
            self.is_chip = True
        elif name == "FACTORY":
            rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*map(patch, words[1:]), strict=True))
            for cell in itertools.product(rows, columns):
                need(self.makers.get(cell, "no F") is None, "geometry")
                self.makers[cell] = tuple(words)
        elif name == "ROW":
            self.grid |= {(self.rows, column): cell for column, cell in enumerate(words[0]) if cell not in "xF"}
            self.makers |= {(self.rows, column): None for column, cell in enumerate(words[0]) if cell == "F"}
            self.rows += 1
        elif name == "INPUT":
            self.fill(patch(words[1]), "input", 0)
        elif name == "OUTPUT":
            self.outputs.add(patch(words[1]))
        elif name == "OWED":
            need(
                len(set(words[1:])) == len(words[1:]) and all(patch(word) in self.grid for word in words[1:]),
                "geometry",
            )
            need(all(patch(word) in self.holding for word in words[1:]), "state")
        elif name in ("FRAME_X", "FRAME_Z", "BIT"):
            need(all(int(word[5:-1]) <= len(self.records) for word in words[1:]), "syntax")
            self.named += [len(self.records) + int(word[4:-1]) for word in words[1:]]
            waits = self.guard.union(*(self.records[int(word[4:-1])] for word in words[1:]))
            if name == "BIT":
                self.known["bit", words[0]] = waits
            else:
                need(patch(words[0]) in self.grid, "geometry")
                need(patch(words[0]) in self.holding, "state")
                self.known[name[-1], patch(words[0])] = waits | self.frames(name[-1], patch(words[0]))
        elif name == "IF":
            self.guard = frozenset().union(*(self.known.get(("bit", word[:-2]), ()) for word in words))
            self.held, self.other, self.last_at_if = set(self.holding), dict(self.known), dict(self.last)
        elif name in ("ELSE", "END"):
            need(self.held == set(self.holding), "state")
            self.last = {place: self.last[place] | self.last_at_if[place] for place in self.holding}
            if name == "ELSE":
                self.known, self.other = self.other, self.known
            else:
                self.known |= {key: waits | self.known.get(key, frozenset()) for key, waits in self.other.items()}
                self.guard = frozenset()

    def frames(self, letters, place):
        return frozenset().union(*(self.known.get((letter, place), ()) for letter in letters))

    def fill(self, place, opener, start):
        need(place not in self.holding, "state")
        self.holding[place] = {"patch": place, "start": start, "end": float("inf"), "opener": opener}
        self.lifetimes.append(self.holding[place])
        self.last[place] = {opener}
        self.known["X", place] = self.known["Z", place] = frozenset()

    def empty(self, place, closer, end):
        self.holding.pop(place).update(end=end, closer=closer)

    def wait(self, number, others, rule):
        need(all(self.graph.nodes[other]["end"] <= self.graph.nodes[number]["start"] for other in others), rule)
        self.graph.add_edges_from((other, number) for other in others)

    def operation(self, number, start, name, words):
        end = start + STEPS.get(name, 0)
        named = list(itertools.takewhile(lambda word: word not in ("VIA", "FROM"), words))
        others = [patch(word) for word in words[len(named) + 1 :]]
        patches, ancillas = self.geometry(name, named, [] if name in ROTATIONS else others)
        if name in ROTATIONS:
            ancillas = self.sources(name, patches, others)
        filled = patches if "PREP" in name else patches[1:] if name == "MOVE" else []
        used = [place for place in patches if place not in filled]
        need(all(place in self.holding for place in used), "state")
        self.graph.add_node(number, start=start, end=end)
        for place in filled + ancillas:
            self.fill(place, number, start)
        for place in used:
            self.wait(number, self.last[place], "order")
            self.wait(number, self.frames(WAITS.get(name, ""), place), "causality")
            self.last[place] = {number}
        self.wait(number, self.guard, "causality")
        for place in used if name in ROTATIONS else ():
            need((place, start) not in self.turns, "port")
            self.turns.add((place, start))
        products = [[word[0] for word in named]] if name == "MERGE" else [2 * each for each in RECORDS.get(name, "")]
        for product in products:
            waits = (self.frames(FLIPPED_BY[letter], place) for letter, place in zip(product, used, strict=False))
            self.records.append(frozenset({number}).union(*waits))
        x, z = self.frames("X", patches[0]), self.frames("Z", patches[0])
        after = {"H": (z, x), "S": (x, x | z), "SX": (x | z, z)}.get(name.removesuffix("_DAG"), (x, z))
        target = patches[-1] if name == "MOVE" else patches[0]
        self.known["X", target], self.known["Z", target] = after
        for place in ancillas + (used if "MEASURE" in name or name == "MOVE" else []):
            self.empty(place, number, end)

    def sources(self, name, ports, cells):
        """Those of a rotation's sources that are patches."""
        need(bool(cells) == self.is_chip, "source")
        for (row, column), cell in zip(ports, cells, strict=False):
            sides = [(row, column - 1), (row, column + 1)] if "X" in name else [(row - 1, column), (row + 1, column)]
            need(cell in sides and (cell in self.grid or cell in self.makers), "source")
        if any(cell in self.grid for cell in cells):
            need(name[0] == "S" or (name[0] == "T" and "CULTIVATION" in self.assumed), "source")
            return cells
        for cell in cells:
            need(self.makers[cell] == self.makers[cells[0]], "source")
            need(self.exits.setdefault((self.makers[cell], len(cells)), set(cells)) == set(cells), "source")
        return []

    def geometry(self, name, named, region):
        """The patches that an operation acts on, and its ancillas."""
        patches = [patch(word) for word in named]
        rows, columns = ({place[axis] for place in patches} for axis in (0, 1))
        extent = max(rows) - min(rows), max(columns) - min(columns)
        if name == "H" and len(patches) == 2:
            need(extent == (1, 1), "geometry")
            patches, region = patches[:1], sorted(set(itertools.product(rows, columns)) - {patches[0]})
        elif name == "H":
            need("IN_PLACE_HADAMARD" in self.assumed, "geometry")
        elif name == "CCZ":
            need(min(extent) == 0 and max(extent) < 5, "geometry")
        elif name == "MERGE":
            need("LONG_MERGES" in self.assumed and region and set(region) <= set(self.grid), "geometry")
            need(
                nx.is_connected(nx.grid_2d_graph(self.rows, 1 + max(c for _, c in region)).subgraph(region)), "geometry"
            )
            for word, (row, column) in zip(named, patches, strict=True):
                need(word[0] == "X" or {(row - 1, column), (row + 1, column)} & set(region), "geometry")
                need(word[0] == "Z" or {(row, column - 1), (row, column + 1)} & set(region), "geometry")
        elif len(patches) == 2:
            need(extent in {"MZZ": [(1, 0)], "MXX": [(0, 1)]}.get(name, [(0, 1), (1, 0)]), "geometry")
        need(
            len(set(patches + region)) == len(patches + region) and set(patches + region) <= set(self.grid), "geometry"
        )
        need(name not in ROTATIONS or all(self.grid[place] == "P" for place in patches), "port")
        return patches, region

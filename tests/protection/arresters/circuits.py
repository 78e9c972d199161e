"""The wire's circuit by dense nodal analysis and by ngspice, apart from the code under test."""

import re
import subprocess
from dataclasses import dataclass

import numpy as np

from nearline.physics.arresters.wire import States, Wire, gathered_at_points
from tests.programs import program

OMEGA = 100 * np.pi
# 0.8 Ω/km with 2 mH/km, and 15 nF/km.
Z = complex(np.sqrt(0.8e-3**2 - (OMEGA * 2e-6) ** 2), OMEGA * 2e-6)
Y = 1j * OMEGA * 15e-12


@dataclass
class Circuit:
    """Stretch k runs from node `start[k]` to node `end[k]`. `earthings` has the ohms at some nodes."""

    start: np.ndarray
    end: np.ndarray
    length_m: np.ndarray
    earthings: dict

    @classmethod
    def line(cls, x_m, sites_m, ohms):
        nodes = abs(x_m[:, None] - np.asarray(sites_m)).argmin(axis=0)
        steps = np.arange(len(x_m) - 1)
        return cls(steps, steps + 1, np.diff(x_m), dict(zip(nodes.tolist(), ohms, strict=True)))

    def __post_init__(self):
        count = max(self.start.max(), self.end.max()) + 1
        self.incidence = np.eye(count)[self.end] - np.eye(count)[self.start]
        self.matrix = self.incidence.T @ (self.incidence / (Z * self.length_m)[:, None])
        self.matrix += np.diag(Y * abs(self.incidence).T @ self.length_m / 2)
        self._inverses = {}

    def volts(self, emf_v, fired):
        key = frozenset(fired)
        if key not in self._inverses:
            siemens = [1 / self.earthings[n] if n in key else 0 for n in range(len(self.matrix))]
            self._inverses[key] = np.linalg.inv(self.matrix + np.diag(siemens))
        return abs(self._inverses[key] @ (self.incidence.T @ (emf_v / (Z * self.length_m))))

    def fired(self, emf_v, striking_v=280):
        """The highest idle site fires, until none reaches the striking voltage."""
        fired = set()
        while idle := [node for node in self.earthings if node not in fired]:
            volts = self.volts(emf_v, fired)[idle]
            if volts.max() * np.sqrt(2) <= striking_v:
                break
            fired.add(idle[volts.argmax()])
        return fired

    def envelopes(self, rows_v, striking_v=280):
        """The highest voltage at each node, and on each earthing."""
        wire, earthings = 0, 0
        for emf_v in rows_v:
            fired = self.fired(emf_v, striking_v)
            volts = self.volts(emf_v, fired)
            wire = np.maximum(wire, volts)
            earthings = np.maximum(earthings, [volts[node] * (node in fired) for node in self.earthings])
        return wire, earthings

    def worst_by_ngspice(self, rows_v, folder):
        """The highest voltage of the state that dense analysis finds worst."""
        emf_v = max(rows_v, key=lambda row: self.volts(row, self.fired(row)).max())
        return self.by_ngspice(emf_v, self.fired(emf_v), folder).max()

    def by_ngspice(self, emf_v, fired, folder):
        cards, count = ["wire"], len(self.matrix)
        for k, (a, b, metres, volts) in enumerate(
            zip(self.start, self.end, self.length_m, emf_v, strict=True)
        ):
            cards += [
                f"V{k} a{k} n{a} DC 0 AC {abs(volts)} {np.degrees(np.angle(volts))}",
                f"R{k} a{k} b{k} {metres * Z.real}",
                f"L{k} b{k} n{b} {metres * Z.imag / OMEGA}",
                *(f"C{k}_{end} n{node} 0 {metres * Y.imag / OMEGA / 2}" for end, node in enumerate((a, b))),
            ]
        cards += [f"RE{node} n{node} 0 {self.earthings[node]}" for node in fired]
        cards += [".control", "ac lin 1 50 50", *(f"print vm(n{k})" for k in range(count)), "quit", ".endc"]
        (folder / "wire.cir").write_text("\n".join([*cards, ".end\n"]))
        done = subprocess.run(
            [program("ngspice"), "-b", "wire.cir"], cwd=folder, capture_output=True, text=True
        )
        return np.array([float(value) for value in re.findall(r"vm\(n\d+\) = (\S+)", done.stdout)])


def beside(x_m, ohm_per_m, before_a, after_a, faults_m):
    """Each stretch's EMF (columns) along a parallel power line, for a fault opposite each place."""
    middle_m = (x_m[:-1] + x_m[1:]) / 2
    return np.where(middle_m < np.c_[faults_m], before_a, -after_a) * ohm_per_m * np.diff(x_m)


class Graph:
    """Spans between junctions, each in equal stretches: as a `Wire`, and as the nodes of a `Circuit`."""

    def __init__(self, spans, stretches=6, doubtful=(), shunt=Y):
        junctions = max(max(a, b) for a, b, _ in spans) + 1
        inner = junctions + np.arange(len(spans) * (stretches - 1)).reshape(len(spans), -1)
        nodes = np.array([[a, *own, b] for (a, b, _), own in zip(spans, inner, strict=True)])
        length_m = np.array([[metres / stretches] * stretches + [0] for _, _, metres in spans]).ravel()
        self.nodes, self.first = nodes.ravel(), stretches * np.arange(len(spans) + 1)
        self.stretches = nodes[:, :-1].ravel(), nodes[:, 1:].ravel(), length_m[length_m > 0]
        self.wire = Wire(
            np.where(self.nodes < junctions, self.nodes, -1),
            np.ones(len(length_m), bool),
            length_m,
            Z * length_m,
            shunt * length_m,
            np.repeat(np.isin(np.arange(len(spans)), doubtful), stretches + 1),
        )

    def circuit(self, sites, ohms):
        return Circuit(*self.stretches, dict(zip(self.nodes[sites].tolist(), ohms, strict=True)))

    def states(self, rows_v, span_rows_v=None, slack=None, limit_v=1000.0):
        def gathered(rows):
            return gathered_at_points(np.asarray(rows, complex) / limit_v, self.first)

        count = len(rows_v)
        spans = gathered(np.empty((0, self.first[-1])) if span_rows_v is None else span_rows_v)
        slack = np.empty((0, count), np.float32) if slack is None else np.float32(slack)
        return States(gathered(rows_v), spans, slack, np.full(count, limit_v), np.zeros(count, int))

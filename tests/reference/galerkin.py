# mypy: disallow-untyped-defs
"""A spectral Galerkin discretisation of the sphere flow, which shares nothing with the library.

The flow is axisymmetric and mirrored at the equator, with p = T0 rho^gamma. The four fields are
u_r, u_polar, u_azimuth and p - T0. Each is a sum of radial times angular functions: Legendre
polynomials in r, integrated once for the velocities so that they vanish at both walls, times
P_l(cos polar) or its derivative. A linear profile added to u_azimuth carries the wall's speed.

A "jet" holds twelve functions on a grid [r, polar]: f, df/dr and df/dpolar of each field in turn.
"""
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array = NDArray[Any]  # real, or complex while it is differentiated

GAMMA = 5 / 3
RADIAL, POLAR, AZIMUTHAL, PRESSURE = 0, 3, 6, 9  # where each field starts in a jet

# The imaginary step of a derivative. Nothing is subtracted, so it can lie far below rounding.
COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Case:
    """The parameters of sphere_flow, with its defaults. The inner radius is 1."""

    r_outer: float = 1.3
    omega: float = 5
    temperature: float = 10
    viscosity: float = 0.01


class Table(NamedTuple):
    """One entry of a jet is radial @ (the coefficients of `field`) @ angular.T."""

    field: int
    radial: Array
    angular: Array


def gauss(count: int, low: float, high: float) -> tuple[Array, Array]:
    """The nodes and weights of Gauss-Legendre quadrature."""
    nodes, weights = legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


class Shell:
    """A case with `modes` radial functions a field, and angular degrees up to `degree`."""

    def __init__(self, case: Case, modes: int, degree: int) -> None:
        self.case, self.modes, self.degree = case, modes, degree
        even, odd = np.arange(0, degree + 1, 2), np.arange(1, degree + 1, 2)
        self.degrees = [even, even[1:], odd, even]
        self.starts = np.cumsum([0] + [modes * len(degrees) for degrees in self.degrees])
        self.size = int(self.starts[-1])
        # Half as many nodes again as functions, so that quadratic terms do not alias.
        self.r, radial_weights = gauss(3 * modes // 2 + 6, 1, case.r_outer)
        cosines, weights = gauss(2 * (3 * degree // 4 + 4), -1, 1)
        self.polar, self.polar_weights = np.arccos(cosines[cosines > 0]), 2 * weights[cosines > 0]
        self.volumes = 2 * np.pi * np.outer(radial_weights * self.r**2, self.polar_weights)
        self.tables = self.tabulate(self.r, self.polar)

    def fields(self, x: Array) -> list[Array]:
        """Views of each field's coefficients, as [radial function, degree]."""
        return [part.reshape(self.modes, -1) for part in np.split(x, self.starts[1:-1])]

    def refine(self, coarse: "Shell", x: Array) -> Array:
        """The coefficients x of a coarser shell, padded with zeros."""
        padded = np.zeros(self.size)
        for target, source in zip(self.fields(padded), coarse.fields(x)):
            target[:source.shape[0], :source.shape[1]] = source
        return padded

    def radial_functions(self, r: Array, no_slip: bool) -> tuple[Array, Array]:
        """Values and derivatives, as [r, function]."""
        stretch = 2 / (self.case.r_outer - 1)
        series = np.eye(self.modes)
        if no_slip:
            series = legendre.legint(np.eye(self.modes + 1)[:, 1:], lbnd=-1)
        polynomials = legendre.legvander(stretch * (r - 1) - 1, len(series) - 1)
        return polynomials @ series, polynomials[:, :-1] @ legendre.legder(series, scl=stretch)

    def tabulate(self, r: Array, polar: Array) -> list[Table]:
        """The basis on a grid, for each entry of a jet."""
        cosine, sine = np.cos(polar)[:, None], np.sin(polar)[:, None]
        degrees = np.arange(self.degree + 1)
        eigenvalues = degrees * (degrees + 1)
        norms = np.sqrt(np.maximum(eigenvalues, 1))
        values = legendre.legvander(cosine[:, 0], self.degree)
        slopes = values[:, :-1] @ legendre.legder(np.eye(self.degree + 1))
        scalar = values, -sine * slopes
        tangent = -sine * slopes / norms, (cosine * slopes - eigenvalues * values) / norms
        wall, free = self.radial_functions(r, True), self.radial_functions(r, False)
        bases = (wall, scalar), (wall, tangent), (wall, tangent), (free, scalar)
        return [Table(field, radial[i], angular[j][:, self.degrees[field]])
                for field, (radial, angular) in enumerate(bases)
                for i, j in ((0, 0), (1, 0), (0, 1))]

    def jet(self, x: Array, grid: tuple[Array, Array] | None = None) -> Array:
        """The flow with coefficients x on a grid (r, polar); by default, the quadrature's."""
        r, polar = grid or (self.r, self.polar)
        fields = self.fields(x)
        jet = np.array([table.radial @ fields[table.field] @ table.angular.T
                        for table in (self.tabulate(r, polar) if grid else self.tables)])
        shear, depth = self.case.omega / (self.case.r_outer - 1), (self.case.r_outer - r)[:, None]
        jet[AZIMUTHAL] += shear * depth * np.sin(polar)
        jet[AZIMUTHAL + 1] -= shear * np.sin(polar)
        jet[AZIMUTHAL + 2] += shear * depth * np.cos(polar)
        return jet

    def density(self, jet: Array) -> Array:
        return np.asarray((1 + jet[PRESSURE] / self.case.temperature) ** (1 / GAMMA))

    def evolved(self, jet: Array) -> Array:
        """The quantities that have a time derivative: the three velocities, and rho - 1."""
        return np.array([jet[RADIAL], jet[POLAR], jet[AZIMUTHAL], self.density(jet) - 1])

    def weak_form(self, jet: Array, rate: Array | None = None) -> Array:
        """What multiplies a test function's jet; `rate` is the time derivative of evolved()."""
        u_dot, v_dot, w_dot, rho_dot = np.zeros_like(jet[:4]) if rate is None else rate
        u, u_r, u_t, v, v_r, v_t, w, w_r, w_t, pressure = jet[:PRESSURE + 1]
        r, cot, rho = self.r[:, None], 1 / np.tan(self.polar), self.density(jet)
        mu = self.case.viscosity * rho
        # Strains and stresses, with t for the polar direction and p for the azimuthal one.
        e_tt, e_pp, turning = (v_t + u) / r, (u + cot * v) / r, (u_t - v) / r
        isotropic = pressure + 2 / 3 * mu * (u_r + e_tt + e_pp)
        s_rr, s_tt, s_pp = (2 * mu * strain - isotropic for strain in (u_r, e_tt, e_pp))
        s_rt, s_rp, s_tp = mu * (turning + v_r), mu * (w_r - w / r), mu * (w_t - cot * w) / r
        a_r = u_dot + u * u_r + v * turning - w * w / r
        a_t = v_dot + u * v_r + v * e_tt - w * w * cot / r
        a_p = w_dot + u * w_r + v * w_t / r + w * e_pp
        return np.array([rho * a_r + (s_tt + s_pp) / r, s_rr, s_rt / r,
                         rho * a_t + (cot * s_pp - s_rt) / r, s_rt, s_tt / r,
                         rho * a_p - (s_rp + cot * s_tp) / r, s_rp, s_tp / r,
                         rho_dot, -rho * u, -rho * v / r])

    def project(self, form: Array) -> Array:
        """The integral of a weak form against each test function."""
        integrals = np.zeros(self.size)
        fields = self.fields(integrals)
        for table, weighted in zip(self.tables, form * self.volumes):
            fields[table.field] += table.radial.T @ weighted @ table.angular
        return integrals

    def linearise(self, form: Callable[[Array], Array], jet: Array) -> Array:
        """The derivative of project(form(jet)) by the coefficients, from complex steps."""
        terms: dict[tuple[int, int], list[tuple[Table, Table, Array]]] = {}
        for entry, trial in enumerate(self.tables):
            stepped = jet.astype(complex)
            stepped[entry] += 1j * COMPLEX_STEP
            for test, slope in zip(self.tables, form(stepped).imag / COMPLEX_STEP * self.volumes):
                if slope.any():
                    terms.setdefault((test.field, trial.field), []).append((test, trial, slope))
        matrix = np.zeros((self.size, self.size))
        for (row, column), parts in terms.items():
            radial = np.concatenate([test.radial[:, :, None] * trial.radial[:, None]
                                     for test, trial, _ in parts])
            angular = np.concatenate([(slope[:, None] * test.angular.T) @ trial.angular
                                      for test, trial, slope in parts])
            block = matrix[slice(*self.starts[row:row + 2]), slice(*self.starts[column:column + 2])]
            block[:] = np.tensordot(radial, angular, (0, 0)).swapaxes(1, 2).reshape(block.shape)
        return matrix

    def steady_residual(self, x: Array) -> Array:
        """The mean of the continuity equation is empty, so its row fixes the total mass."""
        jet = self.jet(x)
        residual = self.project(self.weak_form(jet))
        excess_mass = np.sum(self.volumes * (self.density(jet) - 1))
        residual[self.starts[3]] = self.case.temperature * excess_mass
        return residual

    def steady_jacobian(self, x: Array) -> Array:
        jet = self.jet(x)
        matrix = self.linearise(self.weak_form, jet)
        mass_slope = np.zeros_like(jet)
        mass_slope[PRESSURE] = self.density(jet) ** (1 - GAMMA) / GAMMA
        matrix[self.starts[3]] = self.project(mass_slope)
        return matrix

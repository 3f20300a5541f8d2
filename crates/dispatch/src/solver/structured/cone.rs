//! Second-order cones: vectors (σ, coefficients) with σ ≥ ‖coefficients‖, and their Nesterov-Todd scaling.

use crate::math::{add_scaled, dot, norm};
use crate::solver::program::ConeProgram;

/// One vector an item, as long as its step is wide.
#[derive(Debug, Clone)]
pub(super) struct Cones {
    pub data: Vec<f64>,
    starts: Vec<usize>,
}

impl Cones {
    pub fn zeros(program: &ConeProgram) -> Self {
        let mut starts = vec![0];
        for (q, item) in program.items.iter().enumerate() {
            starts.push(starts[q] + program.widths[item.step]);
        }
        Self {
            data: vec![0.0; starts[program.items.len()]],
            starts,
        }
    }

    #[inline]
    pub fn of(&self, item: usize) -> &[f64] {
        &self.data[self.starts[item]..self.starts[item + 1]]
    }

    #[inline]
    pub fn of_mut(&mut self, item: usize) -> &mut [f64] {
        &mut self.data[self.starts[item]..self.starts[item + 1]]
    }
}

/// σ² − ‖coefficients‖².
pub(super) fn determinant(x: &[f64]) -> f64 {
    let length = norm(&x[1..]);
    (x[0] - length) * (x[0] + length)
}

/// The largest α that keeps x + α·d in the cone, given the determinant of x.
pub(super) fn reach(x: &[f64], determinant: f64, d: &[f64]) -> f64 {
    let (a, b) = (self::determinant(d), x[0] * d[0] - dot(&x[1..], &d[1..]));
    // The roots of a·α² + 2b·α + determinant, as 1/α. They are real.
    let root = (b * b - a * determinant).max(0.0).sqrt();
    let inverse = if b > 0.0 {
        -a / (b + root)
    } else {
        (root - b) / determinant
    };
    if inverse > 0.0 {
        1.0 / inverse
    } else {
        f64::INFINITY
    }
}

/// W = boost(w)/√κ with w = (w₀, −ρ·u), so that W·z = W⁻¹·s. The unit vector u is stored apart.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Scaling {
    pub kappa: f64,
    pub w0: f64,
    pub rho: f64,
    pub primal_determinant: f64,
    pub dual_determinant: f64,
}

impl Scaling {
    /// Writes u, whose first entry is 0.
    pub fn new(s: &[f64], z: &[f64], u: &mut [f64]) -> Self {
        let (primal_determinant, dual_determinant) = (determinant(s), determinant(z));
        let (s_size, z_size) = (primal_determinant.sqrt(), dual_determinant.sqrt());
        let (s_unit, z_unit) = (1.0 / s_size, 1.0 / z_size);
        u.iter_mut()
            .zip(s)
            .zip(z)
            .for_each(|((u, s), z)| *u = z * z_unit - s * s_unit);
        u[0] = 0.0;
        let length = norm(u);
        let rho = length / (2.0 * (1.0 + dot(s, z) * s_unit * z_unit)).sqrt();
        let to_unit = if length > 1e-100 { 1.0 / length } else { 0.0 };
        u.iter_mut().for_each(|u| *u *= to_unit);
        Self {
            kappa: z_size / s_size,
            w0: rho.hypot(1.0),
            rho,
            primal_determinant,
            dual_determinant,
        }
    }

    /// x ← boost(w)·x for sign 1, and its inverse for sign −1.
    fn boost(&self, u: &[f64], sign: f64, x: &mut [f64]) {
        let (head, along) = (x[0], dot(u, x));
        add_scaled(
            x,
            self.rho * self.rho / (1.0 + self.w0) * along - sign * self.rho * head,
            u,
        );
        x[0] = self.w0 * head - sign * self.rho * along;
    }

    /// out −= W⁻²·ds.
    pub fn subtract_hessian(&self, u: &[f64], ds: &[f64], out: &mut [f64]) {
        let shared = 2.0 * self.kappa * (self.w0 * ds[0] + self.rho * dot(u, ds));
        let head = out[0] - (self.w0 * shared - self.kappa * ds[0]);
        out.iter_mut()
            .zip(ds)
            .zip(u)
            .for_each(|((out, ds), u)| *out -= self.kappa * ds + self.rho * shared * u);
        out[0] = head;
    }

    /// Mehrotra's corrector: dz ← W⁻¹(λ \ (target·e − W⁻¹ds ∘ W·dz)) − z, with λ = W·z. It uses up ds.
    pub fn correct(&self, u: &[f64], z: &[f64], target: f64, ds: &mut [f64], dz: &mut [f64]) {
        // The factors √κ cancel in both the product and the quotient.
        self.boost(u, -1.0, ds);
        self.boost(u, 1.0, dz);
        let (head, ds0, dz0) = (target - dot(ds, dz), ds[0], dz[0]);
        dz.iter_mut()
            .zip(&*ds)
            .for_each(|(dz, ds)| *dz = -(ds0 * *dz + dz0 * ds));
        let lambda = ds;
        lambda.copy_from_slice(z);
        self.boost(u, 1.0, lambda);
        let first = (lambda[0] * head - dot(&lambda[1..], &dz[1..])) / self.dual_determinant;
        let (kappa, scale) = (self.kappa, self.kappa / lambda[0]);
        dz.iter_mut()
            .zip(&*lambda)
            .for_each(|(dz, l)| *dz = (*dz - first * l) * scale);
        dz[0] = first * kappa;
        self.boost(u, -1.0, dz);
        add_scaled(dz, -1.0, z);
    }
}

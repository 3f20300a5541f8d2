//! Second-order cones σ ≥ ‖tail‖, and their Nesterov-Todd scaling. Each step needs only the products of a few tails.

use super::stride::Stride;
use super::tails::Blend;

/// A slack s and its dual z.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cone {
    pub s0: f64,
    pub z0: f64,
    /// The products of their tails.
    pub ss: f64,
    pub zz: f64,
    pub sz: f64,
}

/// A direction of both.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Move {
    pub ds0: f64,
    pub dz0: f64,
    /// The products of the tails, among themselves and with those of s, z and u.
    pub ds_ds: f64,
    pub dz_dz: f64,
    pub ds_dz: f64,
    pub s_ds: f64,
    pub z_ds: f64,
    pub z_dz: f64,
    pub u_ds: f64,
    pub u_dz: f64,
}

/// W = boost(w)/√κ with w = (w₀, −ρ·u), so that W·z = W⁻¹·s. The unit tail u is stored apart.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Scaling {
    pub kappa: f64,
    pub w0: f64,
    pub rho: f64,
    /// u = on_z·z − on_s·s.
    on_s: f64,
    on_z: f64,
}

/// The two entries of a vector that a boost changes.
#[derive(Debug, Clone, Copy)]
struct Plane {
    head: f64,
    along: f64,
}

/// head² − ‖tail‖².
pub(super) fn determinant(head: f64, tail_squared: f64) -> f64 {
    (head - tail_squared.sqrt()) * (head + tail_squared.sqrt())
}

impl Cone {
    pub fn complementarity(&self) -> f64 {
        self.s0 * self.z0 + self.sz
    }

    /// How far each stays in the cone.
    pub fn reach(&self, d: &Move) -> Stride {
        let of_slack = first_root(
            determinant(d.ds0, d.ds_ds),
            self.s0 * d.ds0 - d.s_ds,
            determinant(self.s0, self.ss),
        );
        let of_dual = first_root(
            determinant(d.dz0, d.dz_dz),
            self.z0 * d.dz0 - d.z_dz,
            determinant(self.z0, self.zz),
        );
        Stride {
            primal: of_slack,
            dual: of_dual,
        }
    }
}

/// The least positive root of a·α² + 2b·α + c. Both are real.
fn first_root(a: f64, b: f64, c: f64) -> f64 {
    let root = (b * b - a * c).max(0.0).sqrt();
    let inverse = if b > 0.0 {
        -a / (b + root)
    } else {
        (root - b) / c
    };
    if inverse > 0.0 {
        1.0 / inverse
    } else {
        f64::INFINITY
    }
}

impl Scaling {
    pub fn new(cone: &Cone) -> Self {
        let s_unit = 1.0 / determinant(cone.s0, cone.ss).sqrt();
        let z_unit = 1.0 / determinant(cone.z0, cone.zz).sqrt();
        let squares = cone.ss * s_unit * s_unit + cone.zz * z_unit * z_unit;
        let length = (squares - 2.0 * cone.sz * s_unit * z_unit).max(0.0).sqrt();
        let to_unit = if length > 1e-100 + 1e-6 * squares.sqrt() {
            1.0 / length
        } else {
            0.0
        };
        let rho = length / (2.0 * (1.0 + cone.complementarity() * s_unit * z_unit)).sqrt();
        Self {
            kappa: s_unit / z_unit,
            w0: (1.0 + rho * rho).sqrt(),
            rho,
            on_s: s_unit * to_unit,
            on_z: z_unit * to_unit,
        }
    }

    /// u from the tails of s and z.
    pub fn direction(&self) -> Blend<2> {
        Blend {
            own: 0.0,
            others: [-self.on_s, self.on_z],
        }
    }

    /// boost(w)·x for sign 1, and its inverse for sign −1.
    fn boost(&self, sign: f64, x: Plane) -> Plane {
        Plane {
            head: self.w0 * x.head - sign * self.rho * x.along,
            along: self.w0 * x.along - sign * self.rho * x.head,
        }
    }

    /// dz −= W⁻²·ds: what its head gains, and its tail from those of ds and u.
    pub fn answer(&self, ds0: f64, u_ds: f64) -> (f64, Blend<2>) {
        let shared = 2.0 * self.kappa * (self.w0 * ds0 + self.rho * u_ds);
        (
            self.kappa * ds0 - self.w0 * shared,
            Blend {
                own: 1.0,
                others: [-self.kappa, -self.rho * shared],
            },
        )
    }

    /// Mehrotra's corrector: dz ← W⁻¹(λ \ (target·e − trust·W⁻¹ds ∘ W·dz)) − z, with λ = W·z.
    /// Gives its head, and its tail from those of ds, z and u.
    pub fn correct(&self, cone: &Cone, d: &Move, target: f64, trust: f64) -> (f64, Blend<3>) {
        // The factors √κ cancel in both the product and the quotient.
        let u_z = self.on_z * cone.zz - self.on_s * cone.sz;
        let a = self.boost(
            -1.0,
            Plane {
                head: d.ds0,
                along: d.u_ds,
            },
        );
        let b = self.boost(
            1.0,
            Plane {
                head: d.dz0,
                along: d.u_dz,
            },
        );
        let lambda = self.boost(
            1.0,
            Plane {
                head: cone.z0,
                along: u_z,
            },
        );
        let product = Plane {
            head: target
                - trust * (a.head * b.head + a.along * b.along + (d.ds_dz - d.u_ds * d.u_dz)),
            along: -trust * (a.head * b.along + b.head * a.along),
        };
        let across = -trust * (a.head * (d.z_dz - u_z * d.u_dz) + b.head * (d.z_ds - u_z * d.u_ds));
        let first = (lambda.head * product.head - lambda.along * product.along - across)
            / determinant(cone.z0, cone.zz);
        let scale = self.kappa / lambda.head;
        let quotient = Plane {
            head: first * self.kappa,
            along: (product.along - first * lambda.along) * scale,
        };
        let found = self.boost(-1.0, quotient);
        let (on_dz, on_ds, on_z) = (
            -trust * a.head * scale,
            -trust * b.head * scale,
            -first * scale,
        );
        let on_u = found.along - (on_dz * d.u_dz + on_ds * d.u_ds + on_z * u_z);
        (
            found.head - cone.z0,
            Blend {
                own: on_dz,
                others: [on_ds, on_z - 1.0, on_u],
            },
        )
    }
}

use std::time::Duration;

/// Which solver runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The structured solver, then Clarabel if that does not converge.
    #[default]
    Auto,
    /// The general conic solver.
    Clarabel,
    /// The interior-point method that uses the causal structure.
    Structured,
}

impl Method {
    /// Its name in files.
    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Clarabel => "clarabel",
            Method::Structured => "structured",
        }
    }
}

/// How a problem is solved.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// [`Method::Auto`] by default.
    pub method: Method,
    /// The relative duality gap to aim for; 1e-8 by default. Where rounding stops a solver sooner, a hundred times
    /// this is accepted.
    pub tolerance: f64,
    /// For all rounds and solvers together; none by default.
    pub time_limit: Option<Duration>,
    /// For the solvers of cone programs; 1 by default. The structured solver gives the same plan on any number.
    pub threads: usize,
    /// Whether an infeasible problem gives the cheapest plan of least violation; off by default.
    pub relax: bool,
    /// The structured solver keeps within it, and [`Method::Auto`] does not turn to Clarabel if that would need more.
    /// No limit by default.
    pub memory_bytes: Option<u64>,
    /// The search for a commitment stops once its plan is proved within this share of the best; 0.01 by default.
    pub commitment_gap: f64,
    /// Whether that search goes on to prove its gap once it has a plan; on by default.
    pub proves_gap: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-8,
            time_limit: None,
            threads: 1,
            relax: false,
            memory_bytes: None,
            commitment_gap: 0.01,
            proves_gap: true,
        }
    }
}

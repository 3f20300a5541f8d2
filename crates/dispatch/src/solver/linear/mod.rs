//! Linear programs: one statement, and a solver from each library.

mod interior;
mod program;
#[cfg(feature = "highs")]
mod simplex;

pub(crate) use interior::solve_interior;
pub(crate) use program::{Answer, Deadline, Linear, Term, Value, Wholes, scaled, total};

/// Solves one program again and again as it grows. Only a program with whole numbers needs HiGHS, so that any other
/// has the same answer in every build.
#[derive(Default)]
pub(crate) struct Solver {
    #[cfg(feature = "highs")]
    simplex: simplex::Simplex,
}

impl Solver {
    #[cfg_attr(not(feature = "highs"), expect(unused_variables))]
    pub fn solve(&mut self, program: &Linear, wholes: Wholes, deadline: Deadline) -> Answer {
        if program.whole_count() == 0 {
            return solve_interior(program);
        }
        #[cfg(feature = "highs")]
        return self.simplex.solve(program, wholes, deadline);
        #[cfg(not(feature = "highs"))]
        Answer::UNKNOWN
    }
}

//! The everyday call: a pencil, an interval, the modes.

use slrf::models::{Model, ModelKind};
use slrf::{Pencil, Solver};

fn main() -> slrf::Result<()> {
    let beam = Model::with_unknowns(ModelKind::Beam, 5_000)?;

    let pencil = Pencil::new(beam.stiffness, beam.mass)?;
    let modes = Solver::new(pencil).solve(0.0, 10.0)?;
    println!("{}: {:.4?}", modes.status.as_str(), modes.values);

    assert!(modes.status.is_converged() && modes.vectors.ncols() == 6);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}

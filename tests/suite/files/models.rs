//! The built-in models.

use slrf::Solver;
use slrf::models::{Model, ModelKind};
use slrf::ndarray::Array1;

#[test]
fn the_beam_has_the_eigenvalues_of_the_paper() {
    let beam = Model::new(ModelKind::Beam).unwrap();
    assert_eq!(beam.stiffness.nrows(), 2 * 339 * 69);
    let modes = Solver::new(beam.pencil().unwrap()).lowest(100).unwrap();
    assert!(modes.status.is_converged());
    for (mode, paper) in [(1, 0.2526), (20, 58.2570), (100, 337.4505)] {
        assert!((modes.values[mode - 1] / paper - 1.0).abs() < 1e-3, "λ{mode} = {}", modes.values[mode - 1]);
    }
}

#[test]
fn the_mounted_fish_has_the_eigenvalues_of_the_paper() {
    let fish = Model::new(ModelKind::MountedFish).unwrap();
    let modes = Solver::new(fish.pencil().unwrap()).lowest(20).unwrap();
    for (mode, paper) in [(1, 7.6346), (20, 1857.5048)] {
        assert!((modes.values[mode - 1] / paper - 1.0).abs() < 0.02, "λ{mode} = {}", modes.values[mode - 1]);
    }
    for unknowns in [1, 6000, 9000] {
        let coarse = Model::with_unknowns(ModelKind::MountedFish, unknowns).unwrap();
        let lowest = Solver::new(coarse.pencil().unwrap()).lowest(1).unwrap().values[0];
        assert!((0.5..2.0).contains(&(lowest / modes.values[0])), "λ1 = {lowest} with {unknowns} unknowns");
    }
}

#[test]
fn models_have_the_size_asked_for_and_rest_on_their_supports() {
    type Support = fn(f64, f64) -> bool;
    let supports: [(ModelKind, Support); 3] = [
        (ModelKind::Beam, |x, _| x == 0.0 || x == 10.0),
        (ModelKind::Platform, |x, y| x.hypot(y) < 0.5 + 1e-9),
        (ModelKind::Fish, |x, _| x > 1.2 - 1e-9),
    ];
    for (kind, is_support) in supports {
        for target in [3000, 20_000] {
            let model = Model::with_unknowns(kind, target).unwrap();
            let unknowns = model.pencil().unwrap().with_coordinates(model.coordinates.view()).unwrap().dim();
            assert!(unknowns.abs_diff(target) < target / 10, "{kind:?} has {unknowns} unknowns");
            // With the coordinates plus 2 as the mode, each free node shows where it is.
            let mode: Array1<f64> = model.coordinates.iter().map(|x| x + 2.0).collect();
            let moved = model.mesh.displacements(mode.view()).unwrap();
            for (point, moved) in model.mesh.points().rows().into_iter().zip(moved.rows()) {
                let expected =
                    if is_support(point[0], point[1]) { [0.0; 2] } else { [point[0] + 2.0, point[1] + 2.0] };
                assert_eq!([moved[0], moved[1]], expected, "{kind:?} at {point}");
            }
        }
    }
    assert!([0, usize::MAX].iter().all(|&unknowns| Model::with_unknowns(ModelKind::Fish, unknowns).is_err()));
}

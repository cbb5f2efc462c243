//! The kernels on the built-in fish, beside the machine's own rates. Run by `make bench`, on one thread.
//! Throughput in elements counts floating-point operations, or eigenpairs for the projected problem.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use slrf::bench_internals::{arranged, blas_dgemm, blas_sgemm, factor_cost, gram, multiply, syev, syevd};
use slrf::models::{Model, ModelKind};
use slrf::ndarray::Array2;
use slrf::precond::{CompleteLdl, Multigrid, PreconditionerFactory};
use slrf::{LinearOperator, Pencil};

const WIDTH: usize = 16;

fn time(criterion: &mut Criterion, name: &str, throughput: Throughput, mut kernel: impl FnMut()) {
    let mut group = criterion.benchmark_group("kernels");
    group
        .throughput(throughput)
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    group.bench_function(name, |bencher| bencher.iter(&mut kernel));
}

fn flops(multiply_adds: f64) -> Throughput {
    Throughput::Elements(2 * multiply_adds as u64)
}

fn block(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(row, column)| ((row * 31 + column * 17) % 101) as f64 - 50.0)
}

fn machine(criterion: &mut Criterion) {
    const ORDER: usize = 1200;
    let (single, mut single_out) = (vec![0.5f32; ORDER * ORDER], vec![0.0; ORDER * ORDER]);
    time(criterion, "openblas sgemm", flops(ORDER.pow(3) as f64), || {
        blas_sgemm(ORDER, &single, &mut single_out)
    });
    let (double, mut double_out) = (vec![0.5f64; ORDER * ORDER], vec![0.0; ORDER * ORDER]);
    time(criterion, "openblas dgemm", flops(ORDER.pow(3) as f64), || {
        blas_dgemm(ORDER, &double, &mut double_out)
    });
    let memory = vec![1u64; 1 << 25];
    time(criterion, "read bandwidth", Throughput::Bytes(8 << 25), || {
        black_box(black_box(&memory).iter().fold(0, |all, word| all ^ word));
    });
}

fn solver(criterion: &mut Criterion) {
    let model = Model::new(ModelKind::Fish).unwrap();
    let stiffness = arranged(&model.stiffness).unwrap();
    let rows = stiffness.nrows();
    let (x, mut y) = (block(rows, WIDTH), block(rows, WIDTH));
    time(criterion, "sparse product", flops((stiffness.nnz() * WIDTH) as f64), || {
        stiffness.apply(x.view(), y.view_mut()).unwrap()
    });

    let (panels, small) = (vec![x.clone(); 5], block(5 * WIDTH, WIDTH));
    let basis: Vec<_> = panels.iter().map(|panel| panel.view()).collect();
    let per_panel = (rows * small.len()) as f64;
    time(criterion, "ritz vectors", flops(per_panel), || multiply(y.view_mut(), &basis, small.view()));
    time(criterion, "projection", flops(2.0 * per_panel), || {
        drop(black_box(gram(&basis, &[x.view(), y.view()])))
    });

    let pencil = Pencil::new(model.stiffness.clone(), model.mass).unwrap();
    let ((entries, operations), factory) =
        (factor_cost(&model.stiffness).unwrap(), CompleteLdl::new().single_precision(true));
    let factor = factory.real(&pencil, -1.0).unwrap();
    time(criterion, "factorisation", flops(operations), || {
        drop(black_box(factory.real(&pencil, -1.0).unwrap()))
    });
    time(criterion, "triangular solves", flops(2.0 * entries * WIDTH as f64), || {
        factor.apply(x.view(), y.view_mut()).unwrap()
    });
    let multigrid = Multigrid::new().real(&pencil, -1.0).unwrap();
    // Three cycles and two residuals make eight products with the finest level, which is all that is counted.
    time(criterion, "multigrid", flops((8 * stiffness.nnz() * WIDTH) as f64), || {
        multigrid.apply(x.view(), y.view_mut()).unwrap()
    });
}

fn projected_problem(criterion: &mut Criterion) {
    for order in [16, 24, 32, 48, 64, 96, 128, 256] {
        // Of full rank, with distinct eigenvalues: a cluster would favour divide and conquer.
        let matrix =
            Array2::from_shape_fn((order, order), |(i, j)| (((i + 1) * (j + 1)) as f64).powi(2).sin());
        let pairs = Throughput::Elements(order as u64);
        time(criterion, &format!("syev {order}"), pairs.clone(), || {
            drop(black_box(syev(matrix.view()).unwrap()))
        });
        time(criterion, &format!("syevd {order}"), pairs, || drop(black_box(syevd(matrix.view()).unwrap())));
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    machine(&mut criterion);
    projected_problem(&mut criterion);
    solver(&mut criterion);
}

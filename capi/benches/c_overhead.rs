//! The CPU time of one solve on one thread, through libslrf.so and through Rust: `make bench-c`.
//! Both start from the same CSR arrays and end with the modes in hand.

use std::ffi::{CStr, CString, c_void};
use std::ptr::{null, null_mut};

use slrf::models::{Model, ModelKind};
use slrf::{Options, Pencil, Solver, SparseMatrix};

const ROUNDS: usize = 7;
/// The beam has 20 modes below it.
const UPPER: f64 = 60.0;
/// From slrf.h.
const DOUBLE: i32 = 2;
const THREADS: i32 = 2;

type Handle = *mut c_void;

struct Csr {
    pointers: Vec<i32>,
    columns: Vec<i32>,
    values: Vec<f64>,
}

impl Csr {
    fn new(matrix: &SparseMatrix<f64>) -> Self {
        let mut pointers = vec![0];
        (0..matrix.nrows()).for_each(|row| pointers.push(pointers[row] + matrix.row(row).len() as i32));
        let (columns, values) = matrix.triplets().map(|(_, column, value)| (column as i32, value)).unzip();
        Self { pointers, columns, values }
    }

    fn order(&self) -> usize {
        self.pointers.len() - 1
    }
}

fn through_rust(pencil: &[Csr; 2]) -> slrf::Result<usize> {
    let [k, m] = pencil.each_ref().map(|csr| {
        let mut row = 0;
        let entries = csr.columns.iter().zip(&csr.values).enumerate().map(|(index, (&column, &value))| {
            while csr.pointers[row + 1] as usize <= index {
                row += 1;
            }
            (row, column as usize, value)
        });
        SparseMatrix::from_triplets(csr.order(), csr.order(), entries)
    });
    let mut options = Options::default();
    options.threads = Some(1);
    let modes = Solver::new(Pencil::new(k?, m?)?).options(options).solve(0.0, UPPER)?;
    assert!(modes.status.is_converged());
    Ok(modes.values.len())
}

unsafe fn symbol(library: Handle, name: &CStr) -> Handle {
    // SAFETY: the library is open.
    let address = unsafe { libc::dlsym(library, name.as_ptr()) };
    assert!(!address.is_null(), "the library lacks {name:?}");
    address
}

fn through_c(library: Handle, pencil: &[Csr; 2]) -> usize {
    macro_rules! call {
        ($name:literal($($argument:expr => $type:ty),*) $(-> $answer:ty)?) => {
            std::mem::transmute::<Handle, extern "C" fn($($type),*) $(-> $answer)?>(symbol(library, $name))($($argument),*)
        };
    }
    macro_rules! succeed {
        ($name:literal($($argument:expr => $type:ty),*)) => {
            assert_eq!(call!($name($($argument => $type,)* null() => *const c_void) -> i32), 0)
        };
    }
    let [mut k, mut m, mut options, mut solver, mut result]: [Handle; 5] = [null_mut(); 5];
    // SAFETY: the types are those of slrf.h, and the arrays have the lengths given.
    unsafe {
        for (csr, matrix) in pencil.iter().zip([&mut k, &mut m]) {
            succeed!(c"slrf_matrix_csr"(DOUBLE => i32, 0 => i32, csr.order() as i64 => i64, csr.values.len() as i64 => i64,
                csr.pointers.as_ptr() => *const i32, csr.columns.as_ptr() => *const i32, csr.values.as_ptr() => *const f64,
                matrix => &mut Handle));
        }
        succeed!(c"slrf_options_new"(0 => i32, &mut options => &mut Handle));
        succeed!(c"slrf_options_set_integer"(options => Handle, THREADS => i32, 1 => i64));
        succeed!(c"slrf_solver_new"(k => Handle, m => Handle, options => Handle, &mut solver => &mut Handle));
        call!(c"slrf_matrix_free"(k => Handle));
        call!(c"slrf_matrix_free"(m => Handle));
        succeed!(c"slrf_solver_solve"(solver => Handle, 0.0 => f64, UPPER => f64, &mut result => &mut Handle));
        let count = call!(c"slrf_result_count"(result => Handle) -> i64);
        call!(c"slrf_result_free"(result => Handle));
        call!(c"slrf_solver_free"(solver => Handle));
        call!(c"slrf_options_free"(options => Handle));
        count as usize
    }
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` can be written.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

fn main() -> slrf::Result<()> {
    let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) else {
        println!("c_overhead needs the path of libslrf.so: run make bench-c");
        return Ok(());
    };
    let name = CString::new(path.as_str()).expect("an argument holds no zero byte");
    // SAFETY: loading libslrf.so has no effect on its host.
    let library = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW) };
    assert!(!library.is_null(), "cannot load {path}");

    let model = Model::new(ModelKind::Beam)?;
    let pencil = [&model.stiffness, &model.mass].map(Csr::new);
    let (mut rust, mut c) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        let start = cpu_seconds();
        let count = through_rust(&pencil)?;
        let middle = cpu_seconds();
        assert_eq!(through_c(library, &pencil), count);
        (rust, c) = (rust.min(middle - start), c.min(cpu_seconds() - middle));
    }
    println!(
        "beam, {} unknowns, best of {ROUNDS}: Rust {rust:.3} s, C {c:.3} s, ratio {:.3}",
        pencil[0].order(),
        c / rust
    );
    Ok(())
}

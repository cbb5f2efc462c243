//! The module `slrf._native`. The package's Python code checks and converts the arguments first.

mod dense;
mod engine;
mod factor;
mod failure;
mod geometry;
mod lanczos;
mod matrix;
mod operand;
mod reduction;
mod results;
mod settings;
mod shifted;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(dense::is_hermitian, module)?)?;
    module.add_function(wrap_pyfunction!(dense::hermitian_product, module)?)?;
    module.add_function(wrap_pyfunction!(lanczos::lanczos, module)?)?;
    module.add_function(wrap_pyfunction!(reduction::reduce, module)?)?;
    module.add_class::<factor::Factor>()?;
    module.add_class::<reduction::Writer>()?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<geometry::Geometry>()
}

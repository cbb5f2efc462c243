//! `slrf filter`, and the flags that describe a filter.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use serde_json::json;
use slrf::filter::RationalFilter;
use slrf::{Complex64, Result};

use crate::report::scientific;
use crate::{plots, print, refuse};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FilterName {
    Slrf,
    Midpoint,
    GaussLegendre,
    GaussChebyshev,
    Zolotarev,
}

#[derive(clap::Args)]
pub struct Parameters {
    /// The filter's poles in the upper half-plane [default: 4]
    #[arg(long, value_name = "N")]
    poles: Option<usize>,
    /// The slope α of the line x (1 + αi) on which the poles lie [default: 1]
    #[arg(long, value_name = "ALPHA", allow_hyphen_values = true)]
    slope: Option<f64>,
    /// The weight β of the interval in the fit of the slrf filter [default: 0.01]
    #[arg(long, allow_hyphen_values = true)]
    beta: Option<f64>,
    /// The fit of the slrf filter reaches to κ times the end of the interval [default: 10]
    #[arg(long, allow_hyphen_values = true)]
    kappa: Option<f64>,
    /// The zolotarev filter is 1 where |2x − 1| ≤ GAP and 0 beyond 1/GAP [default: ripples of 1%]
    #[arg(long, allow_hyphen_values = true)]
    gap: Option<f64>,
}

impl Parameters {
    pub fn filter(&self, name: FilterName) -> Result<RationalFilter> {
        let poles = self.poles.unwrap_or(4);
        if name != FilterName::Slrf && self.slope.or(self.beta).or(self.kappa).is_some() {
            return refuse("--slope, --beta and --kappa belong to the slrf filter");
        }
        if name != FilterName::Zolotarev && self.gap.is_some() {
            return refuse("--gap belongs to the zolotarev filter");
        }
        match (name, self.gap) {
            (FilterName::Slrf, _) => {
                let (slope, beta) = (self.slope.unwrap_or(1.0), self.beta.unwrap_or(0.01));
                RationalFilter::shifted_laplace(poles, slope, beta, self.kappa.unwrap_or(10.0))
            }
            (FilterName::Midpoint, _) => RationalFilter::midpoint(poles),
            (FilterName::GaussLegendre, _) => RationalFilter::gauss_legendre(poles),
            (FilterName::GaussChebyshev, _) => RationalFilter::gauss_chebyshev(poles),
            (FilterName::Zolotarev, Some(gap)) => RationalFilter::zolotarev_with_gap(poles, gap),
            (FilterName::Zolotarev, None) => RationalFilter::zolotarev(poles),
        }
    }

    /// The slope, where there is no filter to take the other parameters.
    pub fn slope_alone(&self) -> Result<Option<f64>> {
        if self.poles.is_some() || self.beta.or(self.kappa).or(self.gap).is_some() {
            return refuse("--poles, --beta, --kappa and --gap need --filter or --preset paper");
        }
        Ok(self.slope)
    }
}

#[derive(clap::Args)]
pub struct Show {
    /// The shifted Laplace filter, or one from a quadrature rule
    #[arg(value_name = "NAME", default_value = "slrf")]
    name: FilterName,
    #[command(flatten)]
    parameters: Parameters,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// Draw the filter and its poles
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Show {
    pub fn run(&self) -> Result<ExitCode> {
        let filter = self.parameters.filter(self.name)?;
        if let Some(path) = &self.plot {
            plots::filter(&plots::output(path)?, &filter)?;
        }
        let pairs = |numbers: &[Complex64]| numbers.iter().map(|z| [z.re, z.im]).collect::<Vec<_>>();
        let (poles, weights, separation) =
            (pairs(filter.poles()), pairs(filter.weights()), filter.separation_factor());
        if self.json {
            print(
                json!({ "name": filter.name(), "poles": poles, "weights": weights, "separation_factor": separation }),
            )?;
        } else {
            let row = |cells: [String; 4]| cells.map(|cell| format!("{cell:>18}")).concat();
            let mut lines = vec![
                format!("{}: Φ(x) = Σ 2 Re(w / (x − σ)) for the interval (0, 1]", filter.name()),
                row(["Re σ", "Im σ", "Re w", "Im w"].map(String::from)),
            ];
            let numbers =
                poles.iter().zip(&weights).map(|(pole, weight)| [pole[0], pole[1], weight[0], weight[1]]);
            lines.extend(numbers.map(|numbers| row(numbers.map(|number| scientific(number, 9)))));
            lines.push(format!("separation factor {separation:.4}"));
            print(lines.join("\n"))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

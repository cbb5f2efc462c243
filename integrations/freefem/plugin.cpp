// slrfEigenValue in FreeFEM's language: its arguments, and the script's arrays.

#include <ff++.hpp>

#include <limits>
#include <stdexcept>

#include "solver.hpp"

// GCC inlines FreeFEM's operator new but not its operator delete, and then takes them for a mismatch.
#if __GNUC__ >= 11
#pragma GCC diagnostic ignored "-Wmismatched-new-delete"
#endif

namespace {

// In the order of Call::NAMES. Those from NCV on have no effect.
enum Argument {
    SIGMA, NEV, LOWER, UPPER, VALUE, IVALUE, VECTOR, RAWVECTOR, TOL, MAXIT, WHICH, MODE,
    NCV, SYM, RESID, DRIVER, ARGUMENTS
};

constexpr long DEFAULT_NEV = 10, SHIFT_INVERT_MODE = 3, UNLIMITED = std::numeric_limits<long>::max();

void require(bool holds, const std::string &cause) {
    if (!holds) throw std::runtime_error(cause);
}

void warn(const std::string &lines) {
    std::istringstream stream(lines);
    for (std::string line; std::getline(stream, line);) cout << "slrfEigenValue: warning: " << line << endl;
}

template <class Scalar> HostMatrix<Scalar> view(Matrice_Creuse<Scalar> *matrix) {
    const HashMatrix<int, Scalar> *stored = matrix ? matrix->pHM() : nullptr;
    require(stored, "a matrix has not been assembled");
    require(stored->n == stored->m, "a matrix is not square");
    return {stored->n, stored->nnz, stored->i, stored->j, stored->aij, stored->fortran, stored->half != 0, stored->tgv};
}

// The script's arrays. Any may be null.
template <class Scalar> struct Outputs {
    KN<Scalar> *values;
    KN<double> *imaginary_parts;
    FEbaseArrayKn<Scalar> *functions;
    KNM<Scalar> *columns;

    long room() const {
        return std::min({values ? values->N() : UNLIMITED, imaginary_parts ? imaginary_parts->N() : UNLIMITED,
                         functions ? functions->N : UNLIMITED, columns ? columns->M() : UNLIMITED});
    }

    void require_room(long modes) const {
        require(modes <= room(), "the interval holds " + std::to_string(modes) +
                                     " modes, but the arrays have room for " + std::to_string(room()));
    }

    // Like EigenValue, it fills each array as far as that reaches.
    void fill(const Modes &modes, const std::vector<bool> &is_fixed) const {
        const slrf_result *result = modes.result.get();
        long n = is_fixed.size();
        KN<Scalar> vector(n);
        for (long mode = 0; mode < modes.count; mode++) {
            const Scalar *source = static_cast<const Scalar *>(slrf_result_vectors(result)) + (modes.first + mode) * n;
            for (long row = 0; row < n; row++) vector[row] = is_fixed[row] ? Scalar() : source[row];
            if (values && mode < values->N()) (*values)[mode] = slrf_result_values(result)[modes.first + mode];
            if (imaginary_parts && mode < imaginary_parts->N()) (*imaginary_parts)[mode] = 0;
            if (columns && mode < columns->M()) (*columns)(':', mode) = vector;
            if (functions && mode < functions->N) set_function(mode, vector);
        }
    }

    // FreeFEM tells the size of the space only by failing.
    void set_function(long mode, KN_<Scalar> vector) const {
        try {
            functions->set(mode, vector);
        } catch (const ErrorAssert &) {
            throw std::runtime_error("the functions in vector are not of the matrices' finite element space");
        }
    }
};

void report(const Modes &modes) {
    const slrf_result *result = modes.result.get();
    warn(slrf_result_warnings(result));
    if (verbosity < 1) return;
    const slrf_statistics *statistics = slrf_result_statistics(result);
    cout << "  -- slrf " << slrf_version() << ": " << modes.count << " modes, count "
         << (slrf_result_proved(result) ? "proved, " : "estimated, ") << statistics->outer_iterations
         << " iterations, " << statistics->preconditioner << endl;
}

template <class Scalar> class Call : public E_F0mps {
public:
    using Matrix = Matrice_Creuse<Scalar> *;

    explicit Call(const basicAC_F0 &arguments) : shifted_(to<Matrix>(arguments[0])), mass_(to<Matrix>(arguments[1])) {
        arguments.SetNameParam(ARGUMENTS, NAMES, named_);
    }

    operator aType() const override { return atype<long>(); }

    AnyType operator()(Stack stack) const override {
        try {
            return SetAny<long>(solve(stack));
        } catch (const std::runtime_error &error) {
            throw ErrorExec((std::string("slrfEigenValue: ") + error.what()).c_str(), 1);
        } catch (const std::bad_alloc &) {
            throw ErrorExec("slrfEigenValue: the copies of the matrices do not fit in memory", 1);
        }
    }

private:
    template <class T> T get(Stack stack, Argument name, T fallback = T()) const {
        return named_[name] ? GetAny<T>((*named_[name])(stack)) : fallback;
    }

    void check_selection(Stack stack) const {
        const string *which = get<string *>(stack, WHICH);
        require(!which || *which == "LM", "which must be \"LM\": the modes nearest to sigma");
        require(get(stack, MODE, SHIFT_INVERT_MODE) == SHIFT_INVERT_MODE, "mode must be 3: shift and invert");
        require(!named_[LOWER] == !named_[UPPER], "an interval needs both lower and upper");
        require(!named_[LOWER] || !named_[NEV], "give nev or an interval, not both");
    }

    long solve(Stack stack) const {
        check_selection(stack);
        Outputs<Scalar> outputs{get<KN<Scalar> *>(stack, VALUE), get<KN<double> *>(stack, IVALUE),
                                get<FEbaseArrayKn<Scalar> *>(stack, VECTOR), get<KNM<Scalar> *>(stack, RAWVECTOR)};
        Scalar sigma = get<Scalar>(stack, SIGMA);
        Pencil<Scalar> pencil =
            make_pencil(view(GetAny<Matrix>((*shifted_)(stack))), view(GetAny<Matrix>((*mass_)(stack))), sigma);
        require(!outputs.columns || outputs.columns->N() == pencil.order(),
                "rawvector must have " + std::to_string(pencil.order()) + " rows");

        Solver solver(pencil);
        if (double tolerance = get<double>(stack, TOL); tolerance > 0) solver.set_tolerance(tolerance);

        bool is_interval = named_[LOWER];
        double lower = get<double>(stack, LOWER), upper = get<double>(stack, UPPER);
        long wanted = is_interval ? solver.count(lower, upper)
                                  : std::max(get(stack, NEV, DEFAULT_NEV), outputs.values ? outputs.values->N() : 0);
        require(is_interval || wanted > 0, "nev must be positive");
        if (is_interval && (wanted == 0 || outputs.room() == UNLIMITED)) return wanted;
        if (is_interval) outputs.require_room(wanted);
        if (long restarts = get<long>(stack, MAXIT); restarts > 0) solver.limit_work(restarts, wanted);

        Modes modes = is_interval ? solver.interval(lower, upper, wanted) : solver.nearest(wanted, std::real(sigma));
        if (is_interval) outputs.require_room(modes.count);
        outputs.fill(modes, pencil.is_fixed);
        report(modes);
        return modes.count;
    }

    static inline basicAC_F0::name_and_type NAMES[ARGUMENTS] = {
        {"sigma", &typeid(Scalar)},
        {"nev", &typeid(long)},
        {"lower", &typeid(double)},
        {"upper", &typeid(double)},
        {"value", &typeid(KN<Scalar> *)},
        {"ivalue", &typeid(KN<double> *)},
        {"vector", &typeid(FEbaseArrayKn<Scalar> *)},
        {"rawvector", &typeid(KNM<Scalar> *)},
        {"tol", &typeid(double)},
        {"maxit", &typeid(long)},
        {"which", &typeid(string *)},
        {"mode", &typeid(long)},
        {"ncv", &typeid(long)},
        {"sym", &typeid(bool)},
        {"resid", &typeid(KN<Scalar> *)},
        {"driver", &typeid(long)},
    };

    Expression shifted_, mass_, named_[ARGUMENTS];
};

template <class Scalar> struct Function : OneOperator {
    using Matrix = typename Call<Scalar>::Matrix;

    Function() : OneOperator(atype<long>(), atype<Matrix>(), atype<Matrix>()) {}

    E_F0 *code(const basicAC_F0 &arguments) const override { return new Call<Scalar>(arguments); }
};

void add_functions() { Global.Add("slrfEigenValue", "(", new Function<double>, new Function<Complex>); }

}  // namespace

LOADFUNC(add_functions)

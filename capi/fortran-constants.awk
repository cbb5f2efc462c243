# Prints the Fortran module with its constants replaced by the header's.
# Usage: awk -f fortran-constants.awk slrf.h slrf.f90
FNR == NR {
    if ($1 == "#define" && NF == 3) {
        is_internal = $2 ~ /^SLRF_(OPTION_|PAIR_|SHIFTS_|REDUCE_|BASE_1|INDEX_64|POINTER_64|MESSAGE_SIZE)/
        constants = constants "  integer, parameter" (is_internal ? "" : ", public") " :: " $2 " = " $3 "\n"
    }
    next
}
/! End of the generated constants/ { printf "%s", constants; is_skipping = 0 }
!is_skipping
/! Generated from slrf.h/ { is_skipping = 1 }

"""What goes into ccx's source, and where."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Edit:
    """`insertion` goes before `anchor`, which must occur exactly once in the file, or once `beyond` another anchor.

    Anchors ignore spacing and comments, and `...` in them stands for any code without braces. An edit without an
    insertion only makes sure of something that we count on.
    """

    anchor: str
    insertion: str = ""
    beyond: str = ""


def spooles_call(call: str) -> str:
    return "if(*isolver==0){ #ifdef SPOOLES " + call


def factorisation(order: str) -> str:
    """It names the arrays that slrf is given."""
    return spooles_call(f"spooles_factor(ad,au,adb,aub,&sigma,icol,irow,&{order},")


def frequency_solve(function: str) -> str:
    return f"""bool solved_by_slrf = !igreen && *isolver == 0 &&
      {function}((ccx_matrix){{neq[1], jq, irow, ad, au, nasym ? au + nzs[2] : NULL}},
        (ccx_matrix){{neq[1], jq, irow, adb, aub, nasym ? aub + nzs[2] : NULL}}, sigma, &nev, &d, &z);
    if (solved_by_slrf) {{
      info = 0; /* as ARPACK reports success */
      temp_array = NULL; /* it is freed below */
      if (!nasym) goto write_modes;
      NNEW(di, double, nev); /* imaginary parts of zero, for the table that ccx writes with friction */
      goto write_complex_modes;
    }}
    """


UNLESS_ON_SLRF = "if (!solved_by_slrf) "
# Which modes ARPACK selects.
LARGEST_MAGNITUDE = Edit('which[3]="LM"')
SHIFT_AND_INVERT = Edit("iparam[6]=3;")
BUCKLING_MODE = Edit("iparam[6]=4;")
COMPLEX_OUTPUT = Edit("NNEW(dc,double,2*nev);", "write_complex_modes: ")
# slrf's modes are normalised, and SPOOLES has no factor to free.
SKIP_NORMALISATION = Edit("for(j=0;j<nev;j++){ ... kref=j*neq[1];", UNLESS_ON_SLRF)
SKIP_CLEANUP = Edit(spooles_call("spooles_cleanup();"), UNLESS_ON_SLRF)

EDITS = {
    "arpack.c": [
        LARGEST_MAGNITUDE,
        SHIFT_AND_INVERT,
        Edit(factorisation("neq[1]"), frequency_solve("ccx_slrf_frequency")),
        COMPLEX_OUTPUT,
        Edit("FORTRAN(writeev,(d,&nev,", "write_modes: "),
        SKIP_NORMALISATION,
        SKIP_CLEANUP,
    ],
    "arpackcs.c": [
        LARGEST_MAGNITUDE,
        SHIFT_AND_INVERT,
        Edit("nev=mei[0];"),
        Edit(
            factorisation("neq[1]"),
            "if (!igreen) nev = mei[0]; /* the last nodal diameter may have had fewer modes */\n    "
            + frequency_solve("ccx_slrf_cyclic_frequency"),
        ),
        COMPLEX_OUTPUT,
        Edit("FORTRAN(writeevcs,(d,&nev,", "write_modes: "),
        SKIP_NORMALISATION,
        # It orders each pair by its amplitudes, which are equal in ours, and reads past an odd number of modes.
        Edit("for(j=0;j<nev;j+=2){", UNLESS_ON_SLRF),
        SKIP_CLEANUP,
    ],
    "arpackbu.c": [
        LARGEST_MAGNITUDE,
        BUCKLING_MODE,
        Edit(
            factorisation("neq[0]"),
            """if (*isolver == 0 && ccx_slrf_buckling((ccx_matrix){neq[0], jq, irow, ad, au, NULL},
        (ccx_matrix){neq[0], jq, irow, adb, aub, NULL}, sigma, &nev, &d, &z)) break;
    """,
            beyond="do{",
        ),
        Edit("}while(iconverged<0); ... FORTRAN(writebv,(d,&nev));"),
    ],
}

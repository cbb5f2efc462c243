/* The files of a request, as this rank's rows. */
#include "driver.h"

enum { MOST_NODE_UNKNOWNS = 6 };

/* A stated order may be so large without entries to fill it. Beyond, it would only exhaust the memory. */
static const double LARGEST_EMPTY_ORDER = 1e6;

/* The unknowns of a node, or 1. */
static PetscErrorCode read_nodes(const char *path, PetscInt order, Table *nodes, PetscInt *unknowns) {
    PetscFunctionBegin;
    *unknowns = 1;
    if (!path) PetscFunctionReturn(0);
    PetscCall(table_read(path, nodes));
    refuse_if(nodes->columns > 3, "%s: expected 1 to 3 coordinates on each line, found %d numbers", path, (int)nodes->columns);
    *unknowns = order / nodes->rows;
    refuse_if(order % nodes->rows || *unknowns > MOST_NODE_UNKNOWNS,
              "%s: %" PetscInt_FMT " nodes cannot share %" PetscInt_FMT " unknowns evenly, with up to 6 each", path, nodes->rows, order);
    PetscFunctionReturn(0);
}

/* An orthonormal basis of the rigid-body motions, as multigrid takes it. */
static PetscErrorCode make_near_null(Model *model, const Table *nodes) {
    const PetscInt rows = model->own_rows;
    Vec basis[SLRF_DIRECTIONS];
    PetscInt count = 0;
    double *motions;
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(PetscMalloc1((size_t)rows * SLRF_DIRECTIONS, &motions));
    refuse_on_failure(rows ? slrf_rigid_motions(rows, nodes->columns, nodes->own_rows, nodes->values, motions, &error) : SLRF_OK, &error);
    for (int direction = 0; direction < SLRF_DIRECTIONS; direction++) {
        PetscScalar *values, overlap;
        PetscReal before, after;
        Vec motion;
        PetscCall(MatCreateVecs(model->k, &motion, NULL));
        PetscCall(VecGetArrayWrite(motion, &values));
        for (PetscInt row = 0; row < rows; row++) values[row] = motions[(size_t)direction * rows + row];
        PetscCall(VecRestoreArrayWrite(motion, &values));
        PetscCall(VecNorm(motion, NORM_2, &before));
        for (PetscInt earlier = 0; earlier < count; earlier++) {
            PetscCall(VecDot(motion, basis[earlier], &overlap));
            PetscCall(VecAXPY(motion, -overlap, basis[earlier]));
        }
        PetscCall(VecNormalize(motion, &after));
        if (after > PETSC_SQRT_MACHINE_EPSILON * before) basis[count++] = motion;
        else PetscCall(VecDestroy(&motion));
    }
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, count, basis, &model->near_null));
    while (count) PetscCall(VecDestroy(&basis[--count]));
    PetscCall(PetscFree(motions));
    PetscFunctionReturn(0);
}

static PetscErrorCode read_influence(const char *path, Model *model) {
    Table table;
    PetscFunctionBegin;
    PetscCall(table_read(path, &table));
    refuse_if(table.rows != model->order, "%s: the file has %" PetscInt_FMT " rows, but K has %" PetscInt_FMT, path, table.rows, model->order);
    PetscCall(table_spread(&table, model->own_rows));
    model->directions = table.columns;
    PetscCall(PetscMalloc1((size_t)table.own_rows * table.columns + 1, &model->influence));
    for (size_t row = 0; row < (size_t)table.own_rows; row++)
        for (size_t column = 0; column < (size_t)table.columns; column++)
            model->influence[column * table.own_rows + row] = table.values[row * table.columns + column];
    PetscCall(PetscFree(table.values));
    PetscFunctionReturn(0);
}

PetscErrorCode model_read(const Request *request, Model *model) {
    Entries k, m = {0};
    Table nodes = {0};
    PetscInt node_unknowns;
    PetscFunctionBegin;
    PetscCall(entries_read(request->stiffness, &k));
    if (request->mass) PetscCall(entries_read(request->mass, &m));
    *model = (Model){.order = PetscMax(k.order, m.order)};
    /* Triplets without a size line do not show empty rows at their end. */
    refuse_if((k.states_order && k.order < m.order) || (m.states_order && m.order < k.order),
              "K has %" PetscInt_FMT " rows, but M has %" PetscInt_FMT, k.order, m.order);
    refuse_if(model->order > fmax(LARGEST_EMPTY_ORDER, entries_total(&k) + entries_total(&m)),
              "the pencil has %" PetscInt_FMT " rows, but fewer entries", model->order);
    PetscCall(read_nodes(request->coordinates, model->order, &nodes, &node_unknowns));
    PetscCall(entries_assemble(&k, model->order, node_unknowns, &model->k));
    if (request->mass) PetscCall(entries_assemble(&m, model->order, node_unknowns, &model->m));
    PetscCall(MatGetOwnershipRange(model->k, &model->first_row, NULL));
    PetscCall(MatGetLocalSize(model->k, &model->own_rows, NULL));
    if (request->coordinates) {
        PetscCall(table_spread(&nodes, model->own_rows / node_unknowns));
        PetscCall(make_near_null(model, &nodes));
        PetscCall(PetscFree(nodes.values));
    }
    if (request->influence) PetscCall(read_influence(request->influence, model));
    PetscFunctionReturn(0);
}

PetscErrorCode model_destroy(Model *model) {
    PetscFunctionBegin;
    PetscCall(MatDestroy(&model->k));
    PetscCall(MatDestroy(&model->m));
    PetscCall(MatNullSpaceDestroy(&model->near_null));
    PetscCall(PetscFree(model->influence));
    PetscFunctionReturn(0);
}

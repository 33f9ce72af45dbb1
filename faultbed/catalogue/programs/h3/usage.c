/* Finds the hexagon of H3's grid that holds a point on Earth, and asks one question about it. */
#include "h3api.h"
#include "usage.h"

enum { FINEST = 15, PENTAGONS = 12, MOST_CELLS = 64, MOST_EDGES = 6 };

static H3Index cells[MOST_CELLS];

static void see_point(LatLng point)
{
    see_reals(&point.lat, 1);
    see_reals(&point.lng, 1);
}

static void see_cells(H3Error error)
{
    see(error);
    for (int place = 0; !error && place < MOST_CELLS; place++)
        if (cells[place])
            see(cells[place] + (unsigned)place);
}

static void see_boundary(H3Error error, const CellBoundary *boundary)
{
    see(error);
    for (int place = 0; !error && place < boundary->numVerts && place < MAX_CELL_BNDRY_VERTS;
         place++)
        see_point(boundary->verts[place]);
}

/* The grid has twelve pentagons at each resolution, and most of its special cases are near them. */
static H3Index draw_cell(int resolution)
{
    H3Index cell = 0, pentagons[PENTAGONS] = {0};
    if (one_in(25)) {
        see(getPentagons(resolution, pentagons));
        return PICK(pentagons);
    }
    LatLng point;
    point.lat = between(-1.58, 1.58);
    point.lng = between(-3.2, 3.2);
    see(latLngToCell(&point, resolution, &cell));
    return cell;
}

static H3Index draw_nearby(H3Index cell)
{
    H3Index disk[19] = {0};
    see(gridDisk(cell, from_to(1, 2), disk));
    H3Index other = disk[below(one_in(2) ? 7 : COUNT(disk))];
    return other ? other : cell;
}

static void use_two_cells(H3Index cell, H3Index other)
{
    int64_t count = 0;
    int are_neighbours = 0;
    H3Index found = 0;
    CoordIJ place = {0};
    CellBoundary boundary = {0};
    switch (below(4)) {
    case 0:
        see(areNeighborCells(cell, other, &are_neighbours));
        see((uint64_t)are_neighbours);
        break;
    case 1:
        see(gridPathCellsSize(cell, other, &count));
        see((uint64_t)count);
        if (count > 0 && count <= MOST_CELLS)
            see_cells(gridPathCells(cell, other, cells));
        break;
    case 2:
        see(cellToLocalIj(cell, other, 0, &place));
        see((uint64_t)place.i);
        see((uint64_t)place.j);
        see(localIjToCell(cell, &place, 0, &found));
        see(found);
        break;
    default:
        see(cellsToDirectedEdge(cell, other, &found));
        see((uint64_t)isValidDirectedEdge(found));
        see_cells(directedEdgeToCells(found, cells));
        if (found)
            see_boundary(directedEdgeToBoundary(found, &boundary), &boundary);
    }
}

static void use_the_hierarchy(H3Index cell, int resolution)
{
    H3Index relative = 0, compacted[MOST_CELLS] = {0};
    int64_t count = 0, position = 0;
    int coarser = from_to(-1, resolution), finer = resolution + from_to(0, 2);
    see(cellToParent(cell, coarser, &relative));
    see(relative);
    see(cellToChildPos(cell, coarser, &position));
    see((uint64_t)position);
    see(childPosToCell(position, relative, resolution, &relative));
    see(relative);
    see(cellToChildrenSize(cell, finer, &count));
    if (count <= 0 || count > MOST_CELLS)
        return;
    see_cells(cellToChildren(cell, finer, cells));
    if (one_in(3)) {
        see(compactCells(cells, compacted, count - one_in(3)));
        see_bytes(compacted, (size_t)count * sizeof *compacted);
    }
}

static void use_a_cell(H3Index cell)
{
    LatLng centre = {0};
    CellBoundary boundary = {0};
    double area = 0;
    int faces[5] = {0};
    H3Index vertex = 0;
    switch (below(12)) {
    case 0:
    case 1:
        see_boundary(cellToBoundary(cell, &boundary), &boundary);
        break;
    case 2:
        see(cellAreaKm2(cell, &area));
        see_reals(&area, 1);
        break;
    case 3:
        see(getIcosahedronFaces(cell, faces));
        see_bytes(faces, sizeof faces);
        break;
    case 4:
        see(cellToVertex(cell, from_to(0, MOST_EDGES), &vertex));
        see(vertex);
        if (vertex) {
            see(vertexToLatLng(vertex, &centre));
            see_point(centre);
        }
        break;
    case 5:
        see_cells(gridRingUnsafe(cell, from_to(0, 2), cells));
        break;
    case 6:
    case 7:
        see_cells(gridDisk(cell, from_to(0, 2), cells));
        break;
    default:
        see(cellToLatLng(cell, &centre));
        see_point(centre);
    }
}

uint64_t use(uint64_t number)
{
    begin(number);
    memset(cells, 0, sizeof cells);
    int resolution = one_in(100) ? from_to(-1, FINEST + 1) : (int)long_tailed(8, FINEST + 1);
    H3Index cell = draw_cell(resolution);
    if (one_in(20))
        cell ^= (H3Index)1 << below(64);
    see(cell);
    if (!isValidCell(cell))
        return hash;
    resolution = getResolution(cell);
    unsigned share = below(100);
    if (share < 65)
        use_a_cell(cell);
    else if (share < 80)
        use_the_hierarchy(cell, resolution);
    else
        use_two_cells(cell, one_in(10) ? draw_cell(resolution) : draw_nearby(cell));
    return hash;
}

/* One trial of the search for a product's cheapest path.

   This file follows trial.py, levels.py and Relaxation.cost_to_go function by function, and those explain the method.
   It does the same arithmetic in the same order, so both give the same path. A test holds them to that. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

/* Such a function is compiled twice, and the wider vector instructions are used on a processor that has them. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default"), flatten))
#else
#define VECTORISED
#endif

typedef int64_t Units;

/* A stage's rates and the segments of its hull start where those of the stage before it end. */
typedef struct {
    int64_t is_shortage, arrives;
    Units pack, top, exempt;
    int64_t rates_end, hull_end;
    double passing;
} Stage;

typedef struct { Units least, most; double fixed, each; } Rate;
typedef struct { double slope; Units length; } Segment;
typedef struct { Units needed, target; double keeping, below_target_penalty, least_for_target; } Period;
typedef struct { int64_t stage, piece; Units units; } Step;

typedef struct { int64_t piece; Units least, most; double cost, step; Units top; } Move;
typedef struct { Units units; double cost; } Corner;
typedef struct { Units first, last; } Window;

/* The cost of each level of a window. */
typedef struct { Window window; double *at; } Costs;

typedef struct {
    int64_t stage;
    Move *moves;
    int64_t move_count;
    Corner *to_go;
    int64_t corner_count;
    Costs before;
    /* What this layer allocated for the costs after it. */
    double *memory;
} Layer;

typedef struct {
    const Stage *stages;
    const Rate *rates;
    const Segment *hulls;
    const Period *periods;
    Units most_supplied;
    double level;
    Layer *layers;
    int64_t layer_count;
} Trial;

enum { NO_PATH = -1, TOO_WIDE = -2 };
static const Units UNLIMITED = 1000000000000000000;

static Units lesser(Units a, Units b) { return a < b ? a : b; }
static Units greater(Units a, Units b) { return a > b ? a : b; }
static double cheaper(double a, double b) { return a < b ? a : b; }
static Units size_of(Window window) { return window.last - window.first + 1; }

/* C rounds a quotient towards zero, where Python rounds it down. */
static Units floor_divided(Units units, Units pack) { return units / pack - (units % pack < 0); }

/* The moves that the level allows. Gives their number. */
static int64_t moves_of(const Trial *trial, int64_t index, Move *moves) {
    const Stage *stage = &trial->stages[index];
    int64_t rates_start = index ? stage[-1].rates_end : 0;
    int64_t count = 0;
    if (stage->passing <= trial->level)
        moves[count++] = (Move){-1, 0, 0, stage->passing, 0, UNLIMITED};
    for (int64_t piece = 0; piece < stage->rates_end - rates_start; piece++) {
        Rate rate = trial->rates[rates_start + piece];
        double spare = trial->level - rate.fixed - rate.each * (rate.each >= 0 ? rate.least : rate.most);
        if (spare < 0)
            continue;
        if (fabs(rate.each) * (rate.most - rate.least) > spare) {
            Units reach = (Units)(spare / fabs(rate.each)) / stage->pack * stage->pack;
            if (rate.each > 0)
                rate.most = rate.least + reach;
            else
                rate.least = rate.most - reach;
        }
        double cost = rate.fixed + rate.each * rate.least;
        if (rate.least == stage->exempt && stage->top != UNLIMITED)
            moves[count++] = (Move){piece, rate.least, rate.least, cost, 0, UNLIMITED};
        moves[count++] = (Move){piece, rate.least, rate.most, cost, rate.each * stage->pack, stage->top};
    }
    return count;
}

/* A convex function by its first corner and its segments. */
typedef struct { Corner start; Segment *segments; int64_t count; } Slopes;

static void insert_at(Slopes *slopes, int64_t place, Segment segment) {
    Segment *at = &slopes->segments[place];
    memmove(at + 1, at, (slopes->count++ - place) * sizeof(Segment));
    *at = segment;
}

static void insert_in_order(Slopes *slopes, Segment segment) {
    int64_t low = 0, high = slopes->count;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        Segment other = slopes->segments[middle];
        if (segment.slope < other.slope || (segment.slope == other.slope && segment.length < other.length))
            high = middle;
        else
            low = middle + 1;
    }
    insert_at(slopes, low, segment);
}

static void drop_left(Slopes *slopes, Units units) {
    while (units > 0 && slopes->count) {
        Segment *segment = slopes->segments;
        Units dropped = lesser(units, segment->length);
        slopes->start.units += dropped;
        slopes->start.cost += segment->slope * dropped;
        units -= dropped;
        segment->length -= dropped;
        if (!segment->length) {
            slopes->segments++;
            slopes->count--;
        }
    }
}

static void lower_slopes(Slopes *slopes, Units units, double by) {
    for (int64_t index = 0; index < slopes->count && units > 0; index++) {
        Segment *segment = &slopes->segments[index];
        if (segment->length > units) {
            insert_at(slopes, index + 1, (Segment){segment->slope, segment->length - units});
            segment->length = units;
        }
        segment->slope -= by;
        units -= segment->length;
    }
}

static void close_period(Slopes *slopes, Period period) {
    drop_left(slopes, greater(0, period.needed) - slopes->start.units);
    if (period.keeping) {
        slopes->start.cost += period.keeping * (slopes->start.units - period.needed);
        for (int64_t index = 0; index < slopes->count; index++)
            slopes->segments[index].slope += period.keeping;
    }
    if (period.target) {
        Units below = greater(0, period.needed + period.target - slopes->start.units);
        slopes->start.cost += period.below_target_penalty * below - period.least_for_target;
        lower_slopes(slopes, below, period.below_target_penalty);
    }
}

/* Gives each layer its curve. `room` can hold a segment for each that a stage may add. False without the memory. */
static bool add_cost_to_go(Trial *trial, Segment *room) {
    Slopes slopes = {{0, 0}, room, 1};
    room[0] = (Segment){0, trial->most_supplied};
    for (int64_t place = trial->layer_count - 1; place >= 0; place--) {
        Layer *layer = &trial->layers[place];
        const Stage *stage = &trial->stages[layer->stage];
        if (stage->is_shortage)
            close_period(&slopes, trial->periods[stage->arrives]);
        layer->corner_count = slopes.count + 1;
        Corner *corners = layer->to_go = malloc(layer->corner_count * sizeof(Corner));
        if (!corners)
            return false;
        corners[0] = slopes.start;
        for (int64_t index = 0; index < slopes.count; index++) {
            Segment segment = slopes.segments[index];
            corners[index + 1].units = corners[index].units + segment.length;
            corners[index + 1].cost = corners[index].cost + segment.slope * segment.length;
        }
        slopes.start.cost += stage->passing;
        for (int64_t index = layer->stage ? stage[-1].hull_end : 0; index < stage->hull_end; index++) {
            Segment segment = trial->hulls[index];
            if (segment.slope > 0) {
                Units within = (Units)cheaper(trial->level / segment.slope, segment.length);
                segment.length = lesser(segment.length, within + 1);
            }
            insert_in_order(&slopes, (Segment){-segment.slope, segment.length});
            slopes.start.units -= segment.length;
            slopes.start.cost += segment.slope * segment.length;
        }
    }
    return true;
}

/* The units from one corner towards the next, over which the curve may stay within the level. */
static Units run_within(Corner inside, Corner outside, double level) {
    double share = (level - inside.cost) / (outside.cost - inside.cost);
    return (Units)ceil(share * llabs(outside.units - inside.units));
}

/* Narrows a window to the levels that the layer can reach from it, and that are worth it. False if there are none. */
static bool next_window(const Trial *trial, const Layer *layer, double level, Window *window) {
    const Corner *corners = layer->to_go;
    int64_t left = 0, right = layer->corner_count - 1;
    while (left <= right && corners[left].cost > level)
        left++;
    if (left > right)
        return false;
    while (corners[right].cost > level)
        right--;
    Units first = corners[left].units, last = corners[right].units;
    if (left)
        first -= run_within(corners[left], corners[left - 1], level);
    if (right + 1 < layer->corner_count)
        last += run_within(corners[right], corners[right + 1], level);
    Units least = UNLIMITED, most = 0;
    for (int64_t index = 0; index < layer->move_count; index++) {
        least = lesser(least, layer->moves[index].least);
        most = greater(most, layer->moves[index].most);
    }
    window->first = greater(first, window->first + least);
    window->last = lesser(lesser(last, window->last + most), trial->most_supplied);
    return window->first <= window->last;
}

/* The plain loops over separate arrays are what lets the compiler use vector instructions. */
static void keep_cheaper(double *restrict target, const double *restrict offered, double extra, Units count) {
    for (Units index = 0; index < count; index++)
        target[index] = cheaper(offered[index] + extra, target[index]);
}

static void widen(double *restrict to, const double *restrict from, Units size, Units shift, double extra) {
    memcpy(to, from, shift * sizeof(double));
    for (Units index = shift; index < size; index++)
        to[index] = cheaper(from[index - shift] + extra, from[index]);
}

/* Gives whichever of the two arrays holds the result. */
static double *add_packs(double *costs, double *spare, Units size, Units packs, Units pack, double step) {
    for (Units batch = 1; packs; batch *= 2) {
        batch = lesser(batch, packs);
        widen(spare, costs, size, batch * pack, step * batch);
        double *result = spare;
        spare = costs;
        costs = result;
        packs -= batch;
    }
    return costs;
}

/* `scratch` has room for twice the levels before the stage and after it together. */
VECTORISED static void advance(const Layer *layer, Units pack, Costs after, double *scratch) {
    Window before = layer->before.window;
    Units low = after.window.first;
    for (Units index = 0; index < size_of(after.window); index++)
        after.at[index] = INFINITY;
    for (int64_t number = 0; number < layer->move_count; number++) {
        Move move = layer->moves[number];
        Units reach_to = lesser(after.window.last, move.top);
        Units unreached = greater(0, -floor_divided(before.last + move.least - low, pack));
        if (unreached && move.least < move.most) {
            move.least += unreached * pack;
            move.cost += unreached * move.step;
        }
        Units start = greater(before.first, low - move.most);
        Units stop = lesser(before.last, reach_to - move.least);
        if (start > stop || move.least > move.most || reach_to < low)
            continue;
        Units origin = start + move.least;
        Units size = lesser(reach_to, stop + move.most) - origin + 1;
        Units skip = greater(0, low - origin);
        double *target = after.at + (origin + skip - low);
        const double *from = layer->before.at + (start - before.first);
        if (move.least == move.most) {
            keep_cheaper(target, from + skip, move.cost, size - skip);
            continue;
        }
        for (Units index = 0; index <= stop - start; index++)
            scratch[index] = from[index] + move.cost;
        for (Units index = stop - start + 1; index < size; index++)
            scratch[index] = INFINITY;
        Units packs = lesser(move.most - move.least, size - 1) / pack;
        double *reach = add_packs(scratch, scratch + size, size, packs, pack, move.step);
        keep_cheaper(target, reach + skip, 0, size - skip);
    }
}

/* `corner` is where the last call left off, which is near. */
static double cost_to_go_at(const Layer *layer, Units units, int64_t *corner) {
    const Corner *corners = layer->to_go;
    while (*corner + 1 < layer->corner_count && corners[*corner + 1].units <= units)
        ++*corner;
    while (*corner && corners[*corner].units > units)
        --*corner;
    Corner left = corners[*corner];
    if (units <= left.units || *corner + 1 == layer->corner_count)
        return left.cost;
    Corner right = corners[*corner + 1];
    return (right.cost - left.cost) / (right.units - left.units) * (units - left.units) + left.cost;
}

static bool is_promising(const Trial *trial, const Layer *layer, double cost, Units units, int64_t *corner) {
    return cost < INFINITY && cost + cost_to_go_at(layer, units, corner) <= trial->level;
}

/* Cuts from either end the levels that cannot lie on a path within the trial's level. False if none is left. */
static bool keep_promising(const Trial *trial, const Layer *layer, Costs *costs) {
    Window *window = &costs->window;
    int64_t corner = 0;
    while (!is_promising(trial, layer, costs->at[0], window->first, &corner)) {
        if (++window->first > window->last)
            return false;
        costs->at++;
    }
    while (!is_promising(trial, layer, costs->at[size_of(*window) - 1], window->last, &corner))
        window->last--;
    return true;
}

static void add_cost_of_stock(Period period, Costs costs) {
    for (Units index = 0; index < size_of(costs.window); index++) {
        Units stock = costs.window.first + index - period.needed;
        if (period.keeping)
            costs.at[index] += period.keeping * stock;
        if (period.target)
            costs.at[index] += period.below_target_penalty * greater(0, period.target - stock) - period.least_for_target;
    }
}

static Units cheapest_index(Costs costs) {
    Units best = 0;
    double lowest = costs.at[0];
    for (Units index = 1; index < size_of(costs.window); index++) {
        if (costs.at[index] < lowest) {
            best = index;
            lowest = costs.at[index];
        }
    }
    return best;
}

static Step last_move(const Layer *layer, Units pack, Units supplied) {
    Costs costs = layer->before;
    Step best = {layer->stage, -1, 0};
    double lowest = INFINITY;
    for (int64_t number = 0; number < layer->move_count; number++) {
        Move move = layer->moves[number];
        Units top = supplied - costs.window.first - move.least;
        Units skipped = greater(0, -floor_divided(size_of(costs.window) - 1 - top, pack));
        Units count = floor_divided(lesser(move.most - move.least, top), pack) + 1 - skipped;
        if (supplied > move.top || count <= 0)
            continue;
        const double *from = costs.at + (top - skipped * pack);
        Units packs = 0;
        for (Units more = 1; more < count; more++) {
            if (from[-more * pack] + move.step * more < from[-packs * pack] + move.step * packs)
                packs = more;
        }
        double total = from[-packs * pack] + move.cost + move.step * (skipped + packs);
        Units units = move.least + (skipped + packs) * pack;
        if (total < lowest || (total == lowest && move.piece == best.piece && units < best.units)) {
            lowest = total;
            best.piece = move.piece;
            best.units = units;
        }
    }
    return best;
}

/* The steps go from the last stage to the first. Gives their number. */
static int64_t trace(const Trial *trial, Units supplied, Step *steps) {
    int64_t count = 0;
    for (int64_t place = trial->layer_count - 1; place >= 0; place--) {
        const Layer *layer = &trial->layers[place];
        Step step = last_move(layer, trial->stages[layer->stage].pack, supplied);
        if (step.units)
            steps[count++] = step;
        supplied -= step.units;
    }
    return count;
}

/* NO_PATH or TOO_WIDE if the relaxation alone shows that, and otherwise 0. */
static int64_t foresee(const Trial *trial, Units max_levels, Units max_foreseen) {
    if ((double)trial->most_supplied * trial->layer_count <= max_levels)
        return 0;
    Window window = {0, 0};
    Units levels = 0;
    for (int64_t place = 0; place < trial->layer_count; place++) {
        if (!next_window(trial, &trial->layers[place], trial->level, &window))
            return NO_PATH;
        levels += size_of(window);
        if (levels > max_foreseen)
            return TOO_WIDE;
    }
    return 0;
}

static int64_t search(Trial *trial, Units max_levels, Step *steps, double *excess) {
    double nothing = 0;
    Costs costs = {{0, 0}, &nothing};
    Units best = 0, kept = 0;
    for (int64_t place = 0; place < trial->layer_count; place++) {
        Layer *layer = &trial->layers[place];
        const Stage *stage = &trial->stages[layer->stage];
        layer->before = costs;
        if (!next_window(trial, layer, trial->level - costs.at[best], &costs.window))
            return NO_PATH;
        Units size = size_of(costs.window);
        kept += size;
        if (kept + 4 * (size - 1) > max_levels)
            return TOO_WIDE;
        costs.at = layer->memory = malloc(size * sizeof(double));
        double *scratch = malloc(2 * (size_of(layer->before.window) + size) * sizeof(double));
        bool has_memory = costs.at && scratch;
        if (has_memory)
            advance(layer, stage->pack, costs, scratch);
        free(scratch);
        if (!has_memory)
            return TOO_WIDE;
        if (!keep_promising(trial, layer, &costs))
            return NO_PATH;
        if (stage->is_shortage)
            add_cost_of_stock(trial->periods[stage->arrives], costs);
        best = cheapest_index(costs);
    }
    *excess = costs.at[best];
    return trace(trial, costs.window.first + best, steps);
}

/* Gives the trial a layer for each stage that can take anything. False if some stage has no move. */
static bool add_layers(Trial *trial, int64_t stage_count, Move *moves) {
    for (int64_t index = 0; index < stage_count; index++) {
        int64_t count = moves_of(trial, index, moves);
        if (!count)
            return false;
        bool is_idle = count == 1 && moves[0].piece == -1 && moves[0].cost == 0;
        if (trial->stages[index].is_shortage || !is_idle) {
            trial->layers[trial->layer_count++] = (Layer){.stage = index, .moves = moves, .move_count = count};
            moves += count;
        }
    }
    return true;
}

/* Gives the number of the path's steps, NO_PATH or TOO_WIDE. `steps` has room for one at each stage. */
EXPORTED int64_t run_trial(
    const Stage *stages, const Rate *rates, const Segment *hulls, const Period *periods, int64_t stage_count,
    Units most_supplied, Units max_levels, Units max_foreseen, double level, Step *steps, double *excess
) {
    const Stage *last = &stages[stage_count - 1];
    Layer *layers = malloc(stage_count * sizeof(Layer));
    Move *moves = malloc((stage_count + 2 * last->rates_end) * sizeof(Move));
    Segment *segments = malloc((1 + stage_count + last->hull_end) * sizeof(Segment));
    Trial trial = {stages, rates, hulls, periods, most_supplied, level, layers, 0};
    int64_t result;
    if (!(layers && moves && segments))
        result = TOO_WIDE;
    else if (!add_layers(&trial, stage_count, moves))
        result = NO_PATH;
    else if (!add_cost_to_go(&trial, segments))
        result = TOO_WIDE;
    else if (!(result = foresee(&trial, max_levels, max_foreseen)))
        result = search(&trial, max_levels, steps, excess);
    for (int64_t place = 0; place < trial.layer_count; place++) {
        free(layers[place].to_go);
        free(layers[place].memory);
    }
    free(layers);
    free(moves);
    free(segments);
    return result;
}

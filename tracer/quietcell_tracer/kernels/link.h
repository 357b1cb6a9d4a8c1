// The paths found so far between the transmitter and one receiver.
#pragma once
#include "combining.h"
#include "crests.h"
#include "slope_bounce.h"
#include "transmitter.h"

// A route, as Python reads it.
struct PathRecord {
  Turn turns[kMaxTurns];
  int count;
  double signal;  // squared
};

struct Link {
  const Scene& scene;
  const Physics& physics;
  const Antenna& antenna;
  const Pruning& pruning;
  const Transmitter& tree;
  Spot transmitter, receiver;
  Pile<Arrival> arrivals;
  u64* keys;  // an open hash table of the routes tried, with room for 4 × the arrivals
  int key_count;
  PathRecord* records;  // or null
  double total;         // of the squared signals
};

// Whether this is the first time that a route is offered. Neighbouring beams find some twice.
QC_FN bool is_new(Link& link, const Route& route) {
  const u64 key = route_key(route) | 1;
  const u32 mask = 4 * link.arrivals.capacity - 1;
  u32 slot = (key >> 32) & mask;
  for (; link.keys[slot]; slot = (slot + 1) & mask) {
    if (link.keys[slot] == key) return false;
  }
  if (++link.key_count > 3 * link.arrivals.capacity) {
    link.arrivals.overflowed = true;
    return false;
  }
  link.keys[slot] = key;
  return true;
}

QC_FN double received_power(const Link& link, const Arrival& arrival) {
  return exact_power(best_element_amplitude(link.antenna, arrival.departure) * arrival.signal);
}

// Adds a route, and returns its squared signal.
QC_LONG_FN double accept(Link& link, const Route& route, double scale) {
  const Arrival arrival = propagate(link.scene, link.physics, route, scale);
  const double signal = received_power(link, arrival);
  if (link.records) {
    PathRecord& record = link.records[link.arrivals.count];
    for (int i = 0; i < route.count; ++i) record.turns[i] = route.turns[i];
    record.count = route.count, record.signal = signal;
  }
  link.arrivals.push(arrival);
  link.total += signal;
  return signal;
}

// A bounce beneath a diffracted path is looked for if that path has so many times the least power.
constexpr int kBounceMargin = 3;

// Adds a free route among hills, and those that differ from it by a bounce on a slope.
QC_LONG_FN void accept_on_hills(Link& link, const Route& route) {
  const Physics& physics = link.physics;
  const bool may_graze = route.count == 2 && diffractions_allowed(physics) > 0;
  const double signal = accept(link, route,
                               may_graze ? clearance_amplitude(link.scene.hills, physics.wavelength,
                                                               link.receiver, link.transmitter)
                                         : 1);
  const int last = route.count - 1;
  int edge = last;
  for (int i = 1; i < last; ++i) {
    if (route.turns[i].letter == 'W') continue;
    if (route.turns[i].letter != 'D' || edge < last) return;
    edge = i;
  }
  if (edge == last ? last - 1 >= most_reflections(physics)
                   : last - 2 >= reflections_beside_an_edge(physics) ||
                         signal < kBounceMargin * link.pruning.path * link.total) {
    return;
  }
  MirroredRoute bounced;
  for (int first = 0, end = edge; first < last; first = end, end = last) {
    if (bounce_on_slope(link.scene, physics, route, first, end, bounced) &&
        is_clear(link.scene, bounced, link.receiver)) {
      accept(link, bounced, 1);
    }
  }
}

// Adds a route if it is new and nothing blocks it.
QC_LONG_FN bool offer(Link& link, const Route& route) {
  if (!is_new(link, route) || !is_clear(link.scene, route, link.receiver)) return false;
  if (is_level(link.scene)) {
    accept(link, route, 1);
  } else {
    accept_on_hills(link, route);
  }
  return true;
}

// The paths found so far between the transmitter and one receiver.
#pragma once
#include "combining.h"
#include "transmitter.h"

// A route, as Python reads it.
struct PathRecord {
  Route route;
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
  if (++link.key_count > 3 * link.arrivals.capacity) return !(link.arrivals.overflowed = true);
  link.keys[slot] = key;
  return true;
}

QC_FN double received_power(const Link& link, const Arrival& arrival) {
  return exact_power(best_element_amplitude(link.antenna, arrival.departure) * arrival.signal);
}

QC_LONG_FN void accept(Link& link, const Route& route, double scale) {
  const Arrival arrival = propagate(link.scene, link.physics, route, scale);
  const double signal = received_power(link, arrival);
  if (link.records) link.records[link.arrivals.count] = {route, signal};
  link.arrivals.push(arrival);
  link.total += signal;
}

// Adds a route if it is new and nothing blocks it.
QC_LONG_FN bool offer(Link& link, const Route& route) {
  if (!is_new(link, route) || !is_clear(link.scene, route, link.receiver)) return false;
  accept(link, route, 1);
  return true;
}

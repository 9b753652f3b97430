// Times Boost Graph's maximum_cycle_ratio on a file of (tail, head, weight, tokens) doubles.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/howard_cycle_ratio.hpp>
#include <chrono>
#include <cstdio>
#include <fstream>

using namespace boost;
using Weights = property<edge_weight_t, double, property<edge_weight2_t, double>>;
using Graph = adjacency_list<vecS, vecS, directedS, no_property, Weights>;

int main(int, char** arguments) {
    std::ifstream file(arguments[1], std::ios::binary);
    Graph graph;
    for (double arc[4]; file.read(reinterpret_cast<char*>(arc), sizeof arc);)
        add_edge(std::size_t(arc[0]), std::size_t(arc[1]), Weights(arc[2], arc[3]), graph);
    auto start = std::chrono::steady_clock::now();
    double ratio = maximum_cycle_ratio(
        graph, get(vertex_index, graph), get(edge_weight, graph), get(edge_weight2, graph));
    std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::printf("%.17g %.6f\n", ratio, elapsed.count());
}

// The paper's model, as a program that speaks the protocol.
//
//     c++ -O2 -o program examples/program.cpp && wfrecomb audit ./program

#include <cstdio>
#include <random>
#include <vector>

int main() {
  int N, sites, t;
  unsigned seed;
  while (std::scanf("%d %d %d %u", &N, &sites, &t, &seed) == 4) {
    std::vector<double> rho(sites - 1);
    std::vector<std::vector<int>> parents(N, std::vector<int>(sites)), children = parents;
    for (double &length : rho)
      if (std::scanf("%lf", &length) != 1) return 1;  // scanf reads inf, and std::cin does not
    for (auto &genome : parents)
      for (int &allele : genome)
        if (std::scanf("%d", &allele) != 1) return 1;

    std::mt19937_64 random(seed);
    std::uniform_int_distribution<int> anyone(0, N - 1);
    for (; t > 0; t--, parents.swap(children))
      for (auto &child : children) {
        int left = anyone(random), right = anyone(random);
        double ahead = std::uniform_real_distribution<double>()(random);  // to the crossover
        for (int site = 0; site < sites; site++) {
          child[site] = parents[ahead < 0 ? right : left][site];
          if (site < sites - 1) ahead -= rho[site];
        }
      }

    for (auto &genome : parents)
      for (int site = 0; site < sites; site++)
        std::printf("%d%c", genome[site], site < sites - 1 ? ' ' : '\n');
    std::puts("end");
    std::fflush(stdout);
  }
}

add_executable(ttserve-peer-bridge)
ttserve_sources(ttserve-peer-bridge bench/peers/bridge)
target_link_libraries(ttserve-peer-bridge PRIVATE ttserve_results)

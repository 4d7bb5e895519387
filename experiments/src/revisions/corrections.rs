//! Every change to what a model does, oldest first. Entries are only ever added at the end, since
//! a model's revision is one more than the number that name it.

use super::Correction;

pub(super) const CORRECTIONS: &[Correction] = &[
    Correction {
        models: &["kernel"],
        version: "0.2.0",
        change: "A run waits for arrivals, events and returns that are due, is given up promptly \
                 when it cannot finish, and pays for its last acknowledgements.",
    },
    Correction {
        models: &["metrics"],
        version: "0.2.0",
        change: "Values are censored after a battery ran out, past the end of a trace and where \
                 work is unfinished, and a series ends with the run's last values.",
    },
    Correction {
        models: &["workload.lookups"],
        version: "0.2.0",
        change: "Abandoned lookups count as failed, those under way at the end may finish, and \
                 values are asked for during 30 min, which is as long as they are kept.",
    },
    Correction {
        models: &["network.wired"],
        version: "0.2.0",
        change: "No byte reaches a node that is off or cut off, control datagrams queue at every \
                 link and take time from flows, and loss slows a transfer as it does TCP Reno.",
    },
    Correction {
        models: &["network.manet"],
        version: "0.2.0",
        change: "The transport resends before its time-out, a protocol's payload waits for room \
                 in its own queue, and no frame crosses a fault.",
    },
    Correction {
        models: &["mac.dcf", "mac.airtime"],
        version: "0.2.0",
        change: "Broadcasts go at the lowest basic rate, replies at the highest that fits, an RTS \
                 claims the channel for a preamble longer, and a node off a multicast tree \
                 overhears.",
    },
    Correction {
        models: &["routing.aodv"],
        version: "0.2.0",
        change: "Routes last as long as RFC 3561 demands, a sleep is no reboot, a rebooted node's \
                 requests are answered, breaks are booked as `link_break`, and joins search in \
                 rings.",
    },
    Correction {
        models: &["mobility.group"],
        version: "0.2.0",
        change: "Members start at the speed that they keep.",
    },
    Correction {
        models: &["protocol.bittorrent", "protocol.proxytorrent", "protocol.bursttorrent"],
        version: "0.2.0",
        change: "A lost handshake is made again, and a choke, a cancel, a burst or a push lets \
                 the block under way finish.",
    },
    Correction {
        models: &["protocol.bursttorrent"],
        version: "0.2.0",
        change: "A phone that has fewer than `min_servers` offers waits for distant servers.",
    },
    Correction {
        models: &["protocol.deluge", "protocol.unencoded", "protocol.single-server"],
        version: "0.2.0",
        change: "Time-outs follow the time that blocks take, a server stops when nobody listens, \
                 floods have jitter and count late answers, and default blocks fit a MANET's \
                 frames.",
    },
    Correction {
        models: &["protocol.kademlia"],
        version: "0.2.0",
        change: "Overlays heal through bootstrap nodes, a node holds its own values, only good \
                 contacts are handed out, and a `classic` join refreshes far buckets and is \
                 handed values.",
    },
    Correction {
        models: &["energy.feeney"],
        version: "0.2.0",
        change: "An idle card draws 0.8 W.",
    },
    Correction {
        models: &["energy.feeney-kunz"],
        version: "0.2.0",
        change: "RTS, CTS and ACK are charged when they are sent, and not with every unicast.",
    },
    Correction {
        models: &["energy.wlan-aro", "energy.wlan-huang", "energy.radio"],
        version: "0.2.0",
        change: "Data for a station that saves power waits for the next beacon.",
    },
    Correction {
        models: &["energy.3g-aro"],
        version: "0.2.0",
        change: "A trickle of less than 320 B in 0.3 s does not restart DCH's timer.",
    },
    Correction {
        models: &["churn.kad"],
        version: "0.2.0",
        change: "Both fits come from one crawl, which keeps 40.5 % of the nodes online and not \
                 21.4 %.",
    },
    Correction {
        models: &["yaml"],
        version: "0.2.0",
        change: "Names such as `1.10` stay as written, and merged keys keep their place, which \
                 can renumber nodes.",
    },
    Correction {
        models: &["table"],
        version: "0.2.0",
        change: "A `power` column keeps the meter's other settings, units in headings are read, \
                 and a row of sums is refused.",
    },
    Correction {
        models: &["mobility.trace"],
        version: "0.2.0",
        change: "SUMO's vehicles are off while unlisted, a contact lasts while either end sees \
                 it, ids go by their numbers, and ambiguous files are refused.",
    },
    Correction {
        models: &["churn.trace"],
        version: "0.2.0",
        change: "A column of states says which rows are times online, calendar dates are read, \
                 and ambiguous files are refused.",
    },
    Correction {
        models: &["topology.file"],
        version: "0.2.0",
        change: "Units in attribute names, a node's loss, Shadow 1.x's units and routes, and \
                 yEd's labels are read, and ambiguous graphs are refused.",
    },
    Correction {
        models: &["protocol.bursttorrent"],
        version: "0.2.0",
        change: "A phone gets the share that its uplink would earn in plain BitTorrent, unused \
                 shares are kept, servers queue bookings, and slow or late servers are left out of a burst.",
    },
    Correction {
        models: &["protocol.proxytorrent"],
        version: "0.2.0",
        change: "An upload buffer that has too few takers is renewed, and an adaptive split keeps \
                 moving, in both directions.",
    },
    Correction {
        models: &["protocol.kademlia"],
        version: "0.2.0",
        change: "The latency model stands beside the time to the closest node, and beside the \
                 whole lookup only if that is for a value.",
    },
    Correction {
        models: &["protocol.deluge"],
        version: "0.2.0",
        change: "Once a server has had nothing new, a client counts only on ranks above its own, \
                 so that partial holders cannot keep it from a whole one.",
    },
    Correction {
        models: &["network.manet"],
        version: "0.2.0",
        change: "A node that goes down loses the fragments that it had of a datagram.",
    },
    Correction {
        models: &["network.wired"],
        version: "0.2.0",
        change: "Under `tcp.initial_window`, the transfers between two nodes take turns on one \
                 connection, whose window lasts from one to the next.",
    },
    Correction {
        models: &["protocol.bittorrent", "protocol.proxytorrent", "protocol.bursttorrent"],
        version: "0.2.0",
        change: "Several neighbours fill one piece, the pipeline follows the rate, the endgame \
                 doubles only the last blocks, and a peer among free riders seeks others.",
    },
    Correction {
        models: &["battery"],
        version: "0.2.0",
        change: "A radio with a tail sums its energy in another order while its battery is far from \
                 empty, which moves the last digits of its energy and of its time of death.",
    },
    Correction {
        models: &[
            "energy.lte-aro",
            "energy.lte-huang",
            "energy.wlan-aro",
            "energy.wlan-huang",
            "energy.radio",
            "energy.3g-tailender",
            "energy.gsm-tailender",
            "energy.wlan-tailender",
            "energy.burst",
        ],
        version: "0.2.0",
        change: "With no battery, a wired stream is charged for its bits and not for each of its \
                 rates, which moves the last digits of its energy.",
    },
    Correction {
        models: &["protocol.unencoded"],
        version: "0.2.0",
        change: "Among more than 256 holders, a block and its holder are drawn in another way, \
                 with the same chances.",
    },
    Correction {
        models: &["protocol.client-server"],
        version: "0.2.0",
        change: "A client does not repeat a request that is still on its way, and then waits \
                 twice as long.",
    },
];

import kafkajs, { type Assignment, type GroupMember, type PartitionAssigner } from 'kafkajs';
import { describeTopics, type Layouts } from './topics.js';

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

/** The name and version of kafkajs's assigner. Members can share a group only if they have a protocol in common. */
const PROTOCOL = { name: 'RoundRobinAssigner', version: 0 };

interface Share extends GroupMember {
  readonly counts: Map<string, number>;
  readonly assignment: Assignment;
}

/**
 * Deals each partition to one of the members that subscribe to its topic. kafkajs's deals the leader's topics to all
 * members, which leaves partitions unread while the replicas of two releases read different topics.
 *
 * Each member says how many partitions it knows of, since the broker that the leader asks may not have heard of new ones.
 */
export function assignBySubscription(known: Layouts): PartitionAssigner {
  return ({ cluster }) => ({
    ...PROTOCOL,

    protocol({ topics }) {
      const userData = Buffer.alloc(4 * topics.length);
      topics.forEach((topic, at) => userData.writeInt32BE(known.get(topic)?.leaders.length ?? 0, 4 * at));
      return { name: PROTOCOL.name, metadata: MemberMetadata.encode({ version: PROTOCOL.version, topics, userData }) };
    },

    async assign({ members }) {
      const sorted = members.toSorted((a, b) => (a.memberId < b.memberId ? -1 : 1));
      const shares: Share[] = sorted.map((member) => ({ ...member, counts: countsOf(member), assignment: {} }));
      const topics = [...new Set(shares.flatMap(({ counts }) => [...counts.keys()]))].sort();
      const layouts = await describeTopics(cluster, topics);
      let dealt = 0;
      for (const topic of topics) {
        const readers = shares.filter(({ counts }) => counts.has(topic));
        const count = Math.max(layouts.get(topic)!.leaders.length, ...readers.map(({ counts }) => counts.get(topic)!));
        for (let partition = 0; partition < count; partition++) {
          const { assignment } = readers[dealt++ % readers.length]!;
          if (partition < readers.length) assignment[topic] = [];
          assignment[topic]!.push(partition);
        }
      }
      return shares.map(({ memberId, assignment }) => ({
        memberId,
        memberAssignment: MemberAssignment.encode({ version: PROTOCOL.version, assignment, userData: Buffer.alloc(0) }),
      }));
    },
  });
}

/** Whether a member is known to use this assigner. Kafka gives no metadata while its group rebalances. */
export function isOwnMember({ memberMetadata }: Pick<GroupMember, 'memberMetadata'>): boolean {
  try {
    return Boolean(MemberMetadata.decode(memberMetadata)?.userData.length);
  } catch {
    return false;
  }
}

/** A member's topics, each with the number of partitions that it knows of. kafkajs's own assigner tells none. */
function countsOf({ memberMetadata }: GroupMember): Map<string, number> {
  const { topics = [], userData } = MemberMetadata.decode(memberMetadata) ?? {};
  const hasCounts = userData?.length === 4 * topics.length;
  return new Map(topics.map((topic, at) => [topic, hasCounts ? userData.readInt32BE(4 * at) : 0]));
}

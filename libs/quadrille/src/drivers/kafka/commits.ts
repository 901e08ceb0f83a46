const LABEL = 'quadrille.topic-id=';

/**
 * The metadata to commit with an offset. Kafka keeps offsets by the topic's name, so one that is committed just after
 * its topic was made again would otherwise skip the start of the new one.
 */
export function commitMetadata(topicId: string | undefined): string | null {
  return topicId === undefined ? null : LABEL + topicId;
}

/** Whether an offset was committed for a deleted topic of this name. One with no label, such as an operator's, was not. */
export function isOfEarlierTopic(metadata: string | null | undefined, topicId: string | undefined): boolean {
  return topicId !== undefined && metadata?.startsWith(LABEL) === true && metadata !== LABEL + topicId;
}
